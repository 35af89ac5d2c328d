// Dynamic component decomposition (Bayardo and Pehoushek 2000; Salmon 2018, 6.3). Parts that share
// no variable multiply, under any prefix. One pass over the parent's clauses copies out what is
// left of them, and every later step reads that copy.
#include "components.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace prime {

Splitter::Splitter(const Instance& instance, const Settings& settings, Statistics& statistics,
                   Propagator& propagator, const Gates& gates, Labeller labeller)
    : instance_(instance),
      settings_(settings),
      statistics_(statistics),
      propagator_(propagator),
      gates_(gates),
      labeller_(std::move(labeller)),
      variables_(instance.n_variables()),
      clauses_(instance.clauses.size()),
      residuals_(instance.clauses.size()),
      literals_(instance.clauses.items.size() + 1),
      positions_(instance.clauses.size()),
      counts_(2 * instance.n_atoms()),
      own_counts_(instance.n_variables() + 1),
      choices_(instance.n_variables(), kNone),
      is_queued_(instance.n_variables()),
      leaders_(instance.n_variables()),
      parts_(instance.n_variables()) {
  std::iota(variables_.begin(), variables_.end(), 0);
  std::iota(clauses_.begin(), clauses_.end(), 0);
  Component& whole = stack.emplace_back();
  whole.variable_top = whole.n_variables = instance.n_variables();
  whole.clause_top = whole.n_clauses = instance.clauses.size();
  whole.ceiling = Wide::one();
  prepare_keys();
}

Wide Splitter::mass(const Variable& variable) const {
  Wide sum;
  bool is_whole = true;
  for (int k = 0; k < variable.size; ++k) {
    if (propagator_.is_possible(variable, k))
      sum += instance_.slot_weights[variable.first_slot + k];
    else
      is_whole = false;
  }
  return is_whole ? Wide::one() : sum;
}

bool Splitter::split(int component) {
  for (bool is_changed = true; is_changed;) {
    scan(stack[component]);
    is_changed = false;
    if (!settings_.pure_literals || !instance_.has_universals) break;
    // Unlike an existential's, a universal's dominant value shortens clauses, so it is propagated.
    for (int v : open_) {
      const Variable& variable = instance_.variables[v];
      const int value = variable.quantifier == kForall ? dominant_value(variable) : kNone;
      if (value == kNone) continue;
      ++statistics_.pure_literals;
      if (!propagator_.decide(variable.equals(value))) return false;
      is_changed = true;
    }
  }
  if (settings_.pure_literals || settings_.gates) eliminate_existentials();
  connect();
  distribute();
  return true;
}

void Splitter::scan(const Component& component) {
  open_.clear();
  settled.clear();
  for (int v : variables(component)) {
    const Variable& variable = instance_.variables[v];
    choices_[v] = kNone;
    if (variable.is_boolean()) {
      (propagator_.value(2 * variable.first_atom) ? settled : open_).push_back(v);
      counts_[2 * variable.first_atom] = counts_[2 * variable.first_atom + 1] = 0;
    } else {
      (propagator_.is_assigned(variable) ? settled : open_).push_back(v);
      std::fill_n(counts_.begin() + 2 * variable.first_atom,
                  2 * (variable.end_atom - variable.first_atom), 0);
    }
    own_counts_[v] = 0;
    leaders_[v] = v;
  }
  const int8_t* const values = propagator_.values();
  Literal* const copy = literals_.data();
  int size = 0, n_residuals = 0;
  uint64_t n_scanned = 0;
  for (int c : clauses(component)) {
    const Span<Literal> clause = instance_.clauses[c];
    if (clause.size() > 8 && propagator_.is_known_satisfied(c)) continue;
    const int begin = size;
    bool is_satisfied = false;
    for (Literal literal : clause) {  // without branches, which would be unpredictable
      copy[size] = literal;
      size += values[literal] == 0;
      is_satisfied |= values[literal] > 0;
    }
    n_scanned += clause.size();
    residuals_[n_residuals] = {c, begin, size};
    positions_[c] = n_residuals;
    n_residuals += !is_satisfied;
    size = is_satisfied ? begin : size;
  }
  n_residuals_ = n_residuals;
  statistics_.scanned_literals += n_scanned;
  for (int i = 0; i < size; ++i) ++counts_[copy[i]];
}

int Splitter::find(int v) {
  while (leaders_[v] != v) v = leaders_[v] = leaders_[leaders_[v]];
  return v;
}

// The leader of a part is its first variable.
void Splitter::connect() {
  int leader = kNone;
  for (int i = 0; i < n_residuals_; ++i) {
    if (settings_.components) leader = kNone;
    for (Literal literal : literals(residuals_[i])) {
      const int v = instance_.variable_of(literal);
      if (leaders_[v] == leader) continue;
      const int other = find(v);
      if (leader == kNone) leader = other;
      leaders_[std::max(leader, other)] = std::min(leader, other);
      leaders_[v] = leader = std::min(leader, other);
    }
  }
}

void Splitter::distribute() {
  const size_t first = stack.size();
  size_t variable_top = stack.back().variable_top, clause_top = stack.back().clause_top;
  size_t n_open = 0;
  for (int v : open_) {
    const Variable& variable = instance_.variables[v];
    if (std::all_of(&counts_[2 * variable.first_atom], counts_.data() + 2 * variable.end_atom,
                    [](int count) { return count == 0; })) {
      settled.push_back(v);
      continue;
    }
    open_[n_open++] = v;
    if (leaders_[v] == v) {
      parts_[v] = int(stack.size());
      stack.emplace_back().ceiling = Wide::one();
    }
    Component& part = stack[parts_[v] = parts_[leaders_[v]]];
    ++part.n_variables;
    part.n_existentials += variable.quantifier == kExists;
    if (variable.quantifier == kRandom && !variable.is_boolean()) part.ceiling *= mass(variable);
  }
  open_.resize(n_open);
  const auto part_of = [&](const Residual& residual) -> Component& {
    return stack[parts_[instance_.variable_of(literals_[residual.begin])]];
  };
  const Span<Residual> residuals{residuals_.data(), residuals_.data() + n_residuals_};
  for (const Residual& residual : residuals)
    if (residual.begin != residual.end) ++part_of(residual).n_clauses;

  for (size_t i = first; i < stack.size(); ++i) {
    stack[i].first_variable = variable_top;
    stack[i].first_clause = clause_top;
    variable_top += std::exchange(stack[i].n_variables, 0);
    clause_top += std::exchange(stack[i].n_clauses, 0);
  }
  if (variables_.size() < variable_top) variables_.resize(variable_top);
  if (clauses_.size() < clause_top) clauses_.resize(clause_top);
  for (int v : open_) {
    Component& part = stack[parts_[v]];
    variables_[part.first_variable + part.n_variables++] = v;
  }
  for (size_t i = first; i < stack.size(); ++i) add_variables_to_key(stack[i]);
  for (const Residual& residual : residuals) {
    if (residual.begin == residual.end) continue;
    Component& part = part_of(residual);
    clauses_[part.first_clause + part.n_clauses++] = residual.clause;
    add_clause_to_key(part, literals(residual));
  }

  std::sort(stack.begin() + first, stack.end(), [](const Component& a, const Component& b) {
    return std::pair(a.n_variables, a.first_variable) < std::pair(b.n_variables, b.first_variable);
  });
  Wide later_ceiling = Wide::one();
  for (size_t i = stack.size(); i-- > first;) {
    Component& part = stack[i];
    if (settings_.keys == Keys::kCanonical && may_rename(part)) part.key = canonical_key(part);
    part.variable_top = variable_top;
    part.clause_top = clause_top;
    part.later_ceiling = later_ceiling;
    later_ceiling *= part.ceiling;
  }
  statistics_.components += stack.size() - first;
}

}  // namespace prime
