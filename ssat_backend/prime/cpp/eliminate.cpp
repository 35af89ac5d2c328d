// Existentials that can satisfy all their clauses, whatever the other variables do: those with a
// dominant value (pure literals) and gates that nothing reads. They leave the component with their
// clauses but stay unassigned. Every model of the rest extends to them, so neither the dropped
// clauses nor anything learned from them can mislead the propagator.
#include "components.hpp"

namespace prime {

// A value that makes all the variable's literals true (for a universal: false), or kNone.
int Splitter::dominant_value(const Variable& variable) const {
  const int flip = variable.quantifier == kForall;
  int demanded = kNone, harmless = kNone;
  for (int k = variable.size - 1; k >= 0; --k) {
    if (!propagator_.is_possible(variable, k)) continue;
    const Literal literal = variable.equals(k) ^ flip;
    if (counts_[literal ^ 1] == 0) harmless = k;
    if (counts_[literal] == 0) continue;
    if (demanded != kNone || harmless != k) return kNone;
    demanded = k;
  }
  return demanded != kNone ? demanded : harmless;
}

bool Splitter::is_unread_gate(int v) const {
  const Literal output = 2 * instance_.variables[v].first_atom;
  return own_counts_[v] > 0 && own_counts_[v] == counts_[output] + counts_[output ^ 1];
}

int Splitter::choice(int v) const {
  int value = choices_[v];
  if (value == kNone)
    for (value = 0; !propagator_.is_possible(instance_.variables[v], value);) ++value;
  return value;
}

// A quick test that nearly every variable fails.
bool Splitter::may_be_eliminated(int v) const {
  const Variable& variable = instance_.variables[v];
  if (variable.quantifier != kExists) return false;
  const int positive = counts_[2 * variable.first_atom],
            negative = counts_[2 * variable.first_atom + 1];
  return !variable.is_boolean() | (positive == 0) | (negative == 0) |
         (own_counts_[v] == positive + negative);
}

void Splitter::eliminate_existentials() {
  if (settings_.gates)
    for (const Residual& residual : residuals())
      if (const int output = gates_.outputs[residual.clause]; output != kNone)
        ++own_counts_[output];
  for (int v : open_)
    if (may_be_eliminated(v)) queue_.push_back(v), is_queued_[v] = true;
  if (queue_.empty()) return;
  for (int i = 0; i < n_residuals_; ++i) positions_[residuals_[i].clause] = i;
  while (!queue_.empty()) {
    const int v = queue_.back();
    queue_.pop_back();
    const Variable& variable = instance_.variables[v];
    if (settings_.pure_literals && choices_[v] == kNone) choices_[v] = dominant_value(variable);
    if (choices_[v] != kNone || is_unread_gate(v)) {
      bool had_clauses = false;
      for (Literal literal = 2 * variable.first_atom; literal < 2 * variable.end_atom; ++literal) {
        had_clauses |= counts_[literal] > 0;
        for (const int* c = instance_.occurrences[literal].begin(); counts_[literal] > 0; ++c)
          eliminate_clause(*c);
      }
      (choices_[v] != kNone ? statistics_.pure_literals : statistics_.dropped_gates) += had_clauses;
    }
    is_queued_[v] = false;
  }
  int n_left = 0;
  for (const Residual residual : residuals()) {
    residuals_[n_left] = residual;
    n_left += residual.begin != residual.end;
  }
  n_residuals_ = n_left;
}

void Splitter::eliminate_clause(int clause) {
  if (positions_[clause] >= n_residuals_) return;
  Residual& residual = residuals_[positions_[clause]];
  if (residual.clause != clause || residual.begin == residual.end) return;
  if (gates_.outputs[clause] != kNone) --own_counts_[gates_.outputs[clause]];
  for (Literal literal : literals(residual)) {
    const int v = instance_.variable_of(literal);
    --counts_[literal];
    if (is_queued_[v] || instance_.variables[v].quantifier != kExists) continue;
    if (counts_[literal] == 0 || is_unread_gate(v)) queue_.push_back(v), is_queued_[v] = true;
  }
  residual.end = residual.begin;
}

}  // namespace prime
