// Ways to settle a component without branching on it: a SAT call, or a truth table.
#include <algorithm>

#include "search.hpp"

namespace prime {
namespace {

constexpr double kMaxTableWork = 2e6;  // a few hundredths of a second
constexpr double kTrialShare = 0.05;   // of all the work, the most to lose on trying tables
constexpr int kFewVariables = 12;      // so few that a whole table costs no more than a bound

}  // namespace

Outcome Search::satisfy(const Component& component) {
  log(Event::kSatCall);
  const int level = propagator_.level();
  const Span<int> variables = splitter_.variables(component);
  const std::optional<bool> answer = propagator_.satisfy(variables, [&] { return should_stop(); });
  Outcome outcome;
  if (answer.value_or(true)) outcome.bounds.upper = Wide::one();
  if (answer.value_or(false)) {
    outcome.bounds.lower = Wide::one();
    if (settings.output == Output::kCount) outcome.count = {1};
    if (settings.output == Output::kStrategy) outcome.node = record_model(variables);
  }
  propagator_.backtrack(level);
  return outcome;
}

// A table gives the value or, by taking every clause of the outermost existentials as satisfied, an
// upper bound that may reach down to the floor. `ledger` is set if a search should report its cost.
std::optional<Outcome> Search::tabulate(const Component& component, Wide floor, Ledger*& ledger) {
  if (settings.tables == Tables::kOff || settings.output == Output::kCircuit ||
      settings.output == Output::kTree)
    return std::nullopt;
  const Span<int> variables = splitter_.variables(component);
  const auto is_existential = [&](int v) { return instance.variables[v].quantifier == kExists; };
  if (component.n_variables - component.n_existentials > Table::kMaxEnumerated ||
      component.n_variables == component.n_existentials)
    return std::nullopt;
  int n_leading = 0, n_enumerated = variables.size();
  while (is_existential(variables[n_leading])) ++n_leading;
  while (is_existential(variables[n_enumerated - 1])) --n_enumerated;
  const bool needs_choices = settings.output == Output::kStrategy && component.n_existentials > 0;
  const bool wants_bound =
      n_leading > 0 && !floor.is_zero() && (n_enumerated > kFewVariables || needs_choices);
  const int n_skipped = wants_bound ? n_leading : 0;
  if ((needs_choices && !wants_bound) || n_enumerated - n_skipped > Table::kMaxEnumerated)
    return std::nullopt;

  ledger = wants_bound
               ? &bound_ledgers_[std::min<size_t>(n_leading, bound_ledgers_.size() - 1)]
               : &table_ledgers_[n_enumerated][std::min(std::ilogb(variables.size()) / 2, 4)];
  const uint64_t start = statistics.work();
  double allowance = kMaxTableWork;
  if (settings.tables == Tables::kAdaptive) {
    if (!ledger->has_record()) return std::nullopt;
    allowance = std::min(allowance, 3 * ledger->search_cost());
    if (!ledger->tries_shortcut(wasted_work_ + allowance < kTrialShare * start))
      return std::nullopt;
  }
  const std::optional<double> value =
      table_.evaluate(component, n_skipped, uint64_t(allowance * Statistics::kStepsPerWork));
  const bool is_settled = value && (!wants_bound || Wide(*value) <= floor);
  const uint64_t work = statistics.work() - start;
  ledger->note_shortcut(work, is_settled);
  if (ledger->has_record() && !ledger->favours_shortcut())
    wasted_work_ += std::max(0.0, work - is_settled * ledger->search_cost());
  if (!is_settled) return std::nullopt;
  Outcome outcome;
  outcome.bounds = {wants_bound ? Wide() : Wide(*value), Wide(*value)};
  if (settings.output == Output::kCount && *value > 0)
    outcome.count = {uint32_t(std::llround(std::ldexp(*value, n_enumerated)))};
  return outcome;
}

}  // namespace prime
