// What is left of the clauses once the first variables of a fixed order have values.
//
// The clauses form a trie with equal subtries shared. A residual is a conjunction of a few trie
// nodes, so assigning a variable costs time for the clauses that its value shortens, not for those
// that it satisfies. A *state* is a disjunction of residuals: it has several members only while
// an innermost existential variable has more than one value that may yet work.
#pragma once

#include <utility>

#include "interner.hpp"

enum Quantifier : uint8_t { kExists, kRandom, kForall };

// A formula whose variables are numbered in the order of the sweep. With `first` the first slot
// of a variable, `v = k` has the code `2 * first + k`, and `v != k` has `2 * first + size + k`.
struct OrderedFormula {
  std::vector<uint8_t> quantifiers, is_outer;
  std::vector<int64_t> slot_starts, clause_starts;
  std::vector<double> weights;
  std::vector<int> literals;

  int n_variables() const { return size_of(quantifiers); }
  int size(int variable) const { return int(slot_starts[variable + 1] - slot_starts[variable]); }
};

class Residuals {
 public:
  static constexpr int kFalse = -1;
  using Moves = std::vector<std::pair<int, int>>;  // (value, state), without the false ones

  Residuals(OrderedFormula& formula, Meter& meter);

  int root() const { return root_; }
  int size() const { return states_.size(); }
  // The first variable that the state mentions; the number of variables if there is none.
  int top(int state) const { return tops_[state]; }
  // Assigns `top(state)`. An innermost existential variable has one move, for all its values.
  void advance(int state, Moves& moves);

 private:
  static constexpr int kTrue = -2;
  // A node: these fields, then (literal, node for the rest of its clauses) by rising literal.
  enum Field { kVariable, kLaterVariables, kHasUnits, kEdges };

  int build_trie();
  int close_node(std::vector<std::pair<int, int>>& edges);
  void list_values(int residual, int variable);
  int assign(int residual, int variable, int value);
  int state_of(std::vector<int>& residuals);

  OrderedFormula& formula_;
  Meter& meter_;
  Interner nodes_, residuals_, states_;
  std::vector<int> variable_of_code_, tops_, values_, pending_, scratch_;
  Moves steps_;
  int root_;
};
