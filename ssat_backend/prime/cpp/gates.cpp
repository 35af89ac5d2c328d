#include "gates.hpp"

#include <algorithm>

namespace prime {
namespace {

constexpr size_t kMaxGateClauses = 2000;
constexpr int kMaxPasses = 2000;  // over its clauses, to prove that one gate is determined

// Sweeps from the outermost variables inward. A clause is offered to the last of its variables to
// become known, so no two gates share a clause and none depends on itself.
class GateFinder {
 public:
  GateFinder(const Instance& instance, const int8_t* values, Gates& gates)
      : instance_(instance),
        gates_(gates),
        values_(values, values + 2 * instance.n_atoms()),
        n_unknown_(instance.clauses.size()),
        offered_(instance.n_variables()),
        is_known_(instance.n_variables()),
        is_queued_(instance.n_variables()),
        steps_left_(5000000 + 30 * int64_t(instance.clauses.items.size())) {
    for (int c = 0; c < instance.clauses.size(); ++c)
      for (Literal literal : instance.clauses[c])
        n_unknown_[c] +=
            values[literal] > 0 ? instance.clauses[c].size() + 1 : values[literal] == 0;
  }

  void run() {
    const std::vector<Variable>& variables = instance_.variables;
    for (int v = 0; v < instance_.n_variables(); ++v) {
      if (!is_known_[v]) make_known(v);
      const bool block_goes_on =
          v + 1 < instance_.n_variables() && variables[v + 1].level == variables[v].level;
      if (block_goes_on && variables[v].quantifier != kExists) continue;
      for (size_t i = 0; i < queue_.size(); ++i) {
        const int output = queue_[i];
        is_queued_[output] = false;
        if (is_known_[output] || !is_determined(output)) continue;
        gates_.is_defined[output] = true;
        gates_.levels[output] = variables[v].level;
        make_known(output);
      }
      queue_.clear();
    }
  }

 private:
  void make_known(int v) {
    is_known_[v] = true;
    claim_blocked_clauses(v);
    const Variable& variable = instance_.variables[v];
    for (Literal literal = 2 * variable.first_atom; literal < 2 * variable.end_atom; ++literal)
      if (values_[literal] == 0)
        for (int c : instance_.occurrences[literal])
          if (--n_unknown_[c] == 1) offer(c);
  }

  void offer(int clause) {
    for (Literal literal : instance_.clauses[clause]) {
      const int v = instance_.variable_of(literal);
      const Variable& variable = instance_.variables[v];
      if (is_known_[v] || values_[literal] != 0) continue;
      if (variable.quantifier != kExists || !variable.is_boolean()) return;
      if (offered_[v].size() == kMaxGateClauses) return;
      offered_[v].emplace_back(clause, literal);
      if (!is_queued_[v]) queue_.push_back(v);
      is_queued_[v] = true;
    }
  }

  // Takes clauses greedily, so long as all their resolvents on v are tautologies.
  void claim_blocked_clauses(int v) {
    std::vector<int> claimed[2];
    for (const auto& [clause, own] : offered_[v]) {
      const Span<Literal> literals = instance_.clauses[clause];
      const auto clashes = [&, output = own](int other) {
        steps_left_ -= literals.size();
        for (Literal literal : instance_.clauses[other])
          if (literal != (output ^ 1) &&
              std::binary_search(literals.begin(), literals.end(), literal ^ 1))
            return true;
        return false;
      };
      const std::vector<int>& opposite = claimed[1 - (own & 1)];
      if (steps_left_ <= 0) return;
      if (!std::all_of(opposite.begin(), opposite.end(), clashes)) continue;
      claimed[own & 1].push_back(clause);
      gates_.outputs[clause] = v;
    }
  }

  // At most one value of v fits its inputs if its clauses have no model once v is struck out.
  bool is_determined(int v) {
    const Literal output = 2 * instance_.variables[v].first_atom;
    values_[output] = values_[output ^ 1] = -1;
    const int granted = steps_left_ > 0 ? kMaxPasses : 0;
    int budget = granted;
    const bool result = is_refutable(v, budget);
    steps_left_ -= int64_t(granted - budget) * int64_t(offered_[v].size());
    values_[output] = values_[output ^ 1] = 0;
    return result;
  }

  bool is_refutable(int v, int& budget) {
    std::vector<Literal> assigned;
    bool is_refuted = false;
    Literal split = kNone;
    for (size_t before = SIZE_MAX; before != assigned.size() && !is_refuted && --budget > 0;) {
      before = assigned.size();
      split = kNone;
      for (const auto& offer : offered_[v]) {
        int n_open = 0;
        Literal open = kNone;
        for (Literal literal : instance_.clauses[offer.first]) {
          if (values_[literal] == 0) ++n_open, open = literal;
          if (values_[literal] > 0) n_open = INT32_MIN;
        }
        is_refuted |= n_open == 0;
        if (n_open > 1) split = open;
        if (n_open == 1) set(open, 1), assigned.push_back(open);
      }
    }
    if (!is_refuted && split != kNone && budget > 0) {
      set(split, -1);
      is_refuted = is_refutable(v, budget) && (set(split, 1), is_refutable(v, budget));
      set(split, 0);
    }
    for (Literal literal : assigned) set(literal, 0);
    return is_refuted;
  }

  void set(Literal literal, int value) {
    values_[literal] = int8_t(value);
    values_[literal ^ 1] = int8_t(-value);
  }

  const Instance& instance_;
  Gates& gates_;
  std::vector<int8_t> values_;
  std::vector<int64_t> n_unknown_;  // [clause]; a satisfied clause never gets down to 1
  std::vector<std::vector<std::pair<int, Literal>>> offered_;
  std::vector<uint8_t> is_known_, is_queued_;
  std::vector<int> queue_;
  int64_t steps_left_;  // the whole sweep takes time linear in the formula
};

}  // namespace

Gates::Gates(const Instance& instance, const int8_t* values, bool is_enabled)
    : is_defined(instance.n_variables()), outputs(instance.clauses.size(), kNone) {
  for (const Variable& variable : instance.variables) levels.push_back(variable.level);
  if (is_enabled) GateFinder(instance, values, *this).run();
}

}  // namespace prime
