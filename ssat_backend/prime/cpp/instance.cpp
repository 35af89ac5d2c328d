#include "instance.hpp"

#include <algorithm>
#include <numeric>

namespace prime {
namespace {

// Loops over clauses of one length after another are loops whose ends the processor can predict.
Lists sorted_by_size(const Lists& lists) {
  std::vector<int> order(lists.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return lists[a].size() > lists[b].size(); });
  Lists result;
  for (int i : order) {
    result.items.insert(result.items.end(), lists[i].begin(), lists[i].end());
    result.close();
  }
  return result;
}

}  // namespace

Lists Lists::transposed(int n_items, int min_size) const {
  Lists result;
  result.starts.assign(n_items + 1, 0);
  for (int i = 0; i < size(); ++i)
    if ((*this)[i].size() >= min_size)
      for (int item : (*this)[i]) ++result.starts[item];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  result.items.resize(result.starts.back());
  for (int i = size() - 1; i >= 0; --i)
    if ((*this)[i].size() >= min_size)
      for (int item : (*this)[i]) result.items[--result.starts[item]] = i;
  return result;
}

Instance::Instance(Span<uint8_t> quantifiers, Span<int> sizes, Span<double> weights,
                   Span<int64_t> clause_starts, Span<int> codes)
    : atom_variables{sizes.size()} {
  for (int v = 0, level = 0; v < sizes.size(); ++v) {
    level += v > 0 && quantifiers[v] != quantifiers[v - 1];
    const int size = sizes[v], first_atom = n_atoms(), first_slot = int(slot_literals.size());
    atom_variables.resize(first_atom + (size > 2 ? size : size - 1), v);
    variables.push_back(
        {Quantifier(quantifiers[v]), level, size, first_slot, first_atom, n_atoms()});
    has_universals |= quantifiers[v] == kForall;
    for (int k = 0; k < size; ++k) {
      slot_literals.push_back(variables[v].equals(k));
      slot_weights.emplace_back(weights[first_slot + k]);
      if (!slot_weights.back().is_zero()) continue;
      clauses.items.push_back(slot_literals.back() ^ 1);  // what never happens may be forbidden
      clauses.close();
    }
  }
  std::vector<Literal> clause;
  for (int c = 0; c + 1 < clause_starts.size(); ++c) {
    clause.clear();
    for (int64_t i = clause_starts[c]; i < clause_starts[c + 1]; ++i)
      if (from_code(codes.first[i]) != kFalse) clause.push_back(from_code(codes.first[i]));
    std::sort(clause.begin(), clause.end());
    clause.erase(std::unique(clause.begin(), clause.end()), clause.end());
    const auto clash = std::adjacent_find(clause.begin(), clause.end(),
                                          [](Literal a, Literal b) { return (a ^ 1) == b; });
    if (clash != clause.end() || (!clause.empty() && clause[0] == kTrue)) continue;
    clauses.items.insert(clauses.items.end(), clause.begin(), clause.end());
    clauses.close();
  }
  clauses = sorted_by_size(clauses);
  occurrences = clauses.transposed(2 * n_atoms());
}

int Instance::to_code(Literal literal) const {
  const Variable& variable = variables[variable_of(literal)];
  if (variable.is_boolean()) return 2 * (variable.first_slot + 1 - (literal & 1));
  return 2 * (variable.first_slot - variable.first_atom) + literal;
}

}  // namespace prime
