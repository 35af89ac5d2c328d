// Cache keys (Salmon 2018, 6.5). A component is described by its possible values in prefix order,
// each with its quantifier and weight, and by its clauses over the *names* of those values.
// Basic keys use the atoms as names, projected keys number them from 0, and canonical keys leave
// the naming to a graph library.
//
// A key is the 128-bit sum of a hash of each value and each clause. So far as those hashes behave
// as random, two different components collide with probability 2^-128 (times the power of two, if
// any, that divides the differences in how often they repeat each clause).
#include <random>

#include "components.hpp"

namespace prime {

void Splitter::prepare_keys() {
  std::mt19937_64 random;
  const auto draw = [&] { return Key{random(), random()}; };
  const Key kinds[3][2] = {{draw(), draw()}, {draw(), draw()}, {draw(), draw()}};
  name_keys_.resize(2 * instance_.n_atoms());
  for (Key& key : name_keys_) key = draw();
  literal_keys_.resize(name_keys_.size());  // that of kTrue stays 0, and pads short clauses
  const auto with_weight = [&](Key key, int slot) {
    Key bits{0, uint64_t(instance_.slot_weights[slot].exponent)};
    std::memcpy(&bits.low, &instance_.slot_weights[slot].mantissa, sizeof bits.low);
    return (key + bits).mixed().mixed();
  };
  atom_keys_.resize(instance_.n_atoms());
  for (const Variable& variable : instance_.variables) {
    Key kind = kinds[variable.quantifier][variable.is_boolean()];
    if (variable.is_boolean()) kind = with_weight(kind, variable.first_slot + 1);
    for (int atom = variable.first_atom; atom < variable.end_atom; ++atom)
      atom_keys_[atom] = with_weight(kind, variable.first_slot + atom - variable.first_atom);
  }
}

// A recorded graph names its variables, so it cannot stand for a renamed component.
bool Splitter::may_rename(const Component& component) const {
  if (settings_.keys == Keys::kBasic || settings_.output == Output::kCircuit) return false;
  return settings_.output != Output::kStrategy || component.n_existentials == 0;
}

void Splitter::add_variables_to_key(Component& component) {
  const bool renames = may_rename(component);
  int n_names = 0;
  Key key;
  for (int v : variables(component)) {
    const Variable& variable = instance_.variables[v];
    bool is_first = true;
    for (int atom = variable.first_atom; atom < variable.end_atom; ++atom) {
      if (propagator_.value(2 * atom) != 0) continue;
      const int name = renames ? n_names++ : atom;
      literal_keys_[2 * atom] = name_keys_[2 * name];
      literal_keys_[2 * atom + 1] = name_keys_[2 * name + 1];
      key += (name_keys_[2 * name + is_first] + atom_keys_[atom]).mixed();
      is_first = false;
    }
  }
  component.key = key;
}

Key Splitter::canonical_key(const Component& component) const {
  std::vector<int> slots;
  for (int v : variables(component))
    for (int k = 0; k < instance_.variables[v].size; ++k)
      if (propagator_.is_possible(instance_.variables[v], k))
        slots.push_back(instance_.variables[v].first_slot + k);
  Lists codes;
  for (int c : clauses(component)) {
    for (Literal literal : instance_.clauses[c])
      if (propagator_.value(literal) == 0) codes.items.push_back(instance_.to_code(literal));
    codes.close();
  }
  return labeller_(slots, codes);
}

}  // namespace prime
