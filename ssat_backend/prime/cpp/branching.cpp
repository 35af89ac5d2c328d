#include "branching.hpp"

#include <algorithm>
#include <tuple>

namespace prime {
namespace {

constexpr double kActivityWeight = 3, kStructureWeight = 100;  // beside one occurrence
constexpr double kFreeEffort = 1e5;  // spent on decompositions before the search has done anything

}  // namespace

Brancher::Brancher(const Instance& instance, const Settings& settings, Statistics& statistics,
                   const Propagator& propagator, const Gates& gates, Splitter& splitter)
    : instance_(instance),
      settings_(settings),
      statistics_(statistics),
      propagator_(propagator),
      gates_(gates),
      splitter_(splitter),
      centrality_(instance.n_variables()),
      best_values_(instance.n_variables(), kNone) {
  if (settings.branching != Branching::kStructure || propagator.is_refuted()) return;
  Lists& scopes = structure_.scopes;
  for (int c = 0; c < instance.clauses.size(); ++c) {
    const Span<Literal> clause = instance.clauses[c];
    const auto is_true = [&](Literal literal) { return propagator.value(literal) > 0; };
    if (std::any_of(clause.begin(), clause.end(), is_true)) continue;
    int last = kNone;
    for (Literal literal : clause)
      if (propagator.value(literal) == 0 && instance.variable_of(literal) != last)
        scopes.items.push_back(last = instance.variable_of(literal));
    scopes.close();
    const int size = scopes[scopes.size() - 1].size();
    next_effort_ += size * (size > Structure::kMaxScope ? 10 : 10 + size / 2);
  }
  structure_.levels = gates.levels;
  for (const Variable& variable : instance.variables)  // in eighths, so that sums are exact
    structure_.bits.push_back(std::round(8 * std::log2(variable.size)) / 8);
  is_promising_ = true;
  refine_structure([] { return false; });
}

// An easy formula should not wait for a good decomposition, so the two advance side by side.
bool Brancher::refine_structure(const std::function<bool()>& should_stop) {
  // Each try lowers the share of the next.
  const double allowance = kFreeEffort + double(statistics_.work()) / (1 + seed_ / 4.0);
  const bool is_good_enough = effort_ > 20 * cost_;
  if (!is_promising_ || is_good_enough || effort_ + next_effort_ > allowance) return false;
  bool is_cut_short = false;
  const Decomposition next(structure_, seed_, [&] { return is_cut_short = should_stop(); });
  if (is_cut_short) return false;
  ++seed_;
  effort_ += next.effort;
  next_effort_ = seed_ == 1 ? 3 * next.effort : next.effort;
  // Least fill gets one try on any formula, and more only on one that is narrow for its size.
  is_promising_ = seed_ == 1 || next.width < 30 || 4 * next.width < next.n_vertices;
  if (2 * next.cost > cost_) return false;  // not worth a restart
  follow(next);
  return true;
}

void Brancher::follow(const Decomposition& decomposition) {
  statistics_.width = decomposition.width;
  cost_ = decomposition.cost;
  if (decomposition.n_vertices == 0) return;
  // The narrower the decomposition is for its size, the more it counts.
  const double n = decomposition.n_vertices;
  const double weight = kStructureWeight * std::exp(std::min(n / decomposition.width, 20.0)) / n;
  const double deepest =
      *std::max_element(decomposition.depths.begin(), decomposition.depths.end());
  for (int v = 0; v < instance_.n_variables(); ++v)
    if (decomposition.depths[v] != kNone)
      centrality_[v] = weight * (1 - decomposition.depths[v] / deepest);
}

double Brancher::score(int v) const {
  if (settings_.branching == Branching::kPrefix) return 0;
  const Variable& variable = instance_.variables[v];
  double sum = 0;
  for (int atom = variable.first_atom; atom < variable.end_atom; ++atom) {
    sum += splitter_.occurrences(2 * atom) + splitter_.occurrences(2 * atom + 1);
    if (settings_.branching != Branching::kOccurrences)
      sum += kActivityWeight * propagator_.activity(atom);
  }
  return sum + centrality_[v];
}

Decision Brancher::choose(const Component& component) const {
  // The outermost block ends at the first variable of another kind. Defined variables have no say.
  const Span<int> variables = splitter_.variables(component);
  Quantifier quantifier = kExists;
  int end_level = INT32_MAX;
  bool is_first = true;
  for (int v : variables) {
    if (gates_.is_defined[v]) continue;
    if (is_first) quantifier = instance_.variables[v].quantifier;
    is_first = false;
    if (instance_.variables[v].quantifier == quantifier) continue;
    end_level = instance_.variables[v].level;
    break;
  }
  int best = kNone;
  double best_score = -1;
  for (int v : variables) {
    // Gates pay under chance and in the first block. Later players do better to choose inputs.
    const bool may_branch = !gates_.is_defined[v] || is_first || quantifier == kRandom ||
                            (quantifier == kExists && gates_.levels[v] == 0);
    if (gates_.levels[v] >= end_level || !may_branch) continue;
    const double own_score = score(v);
    if (own_score > best_score) best = v, best_score = own_score;
  }
  return {best, quantifier};
}

void Brancher::push_values(Decision decision, std::vector<int>& values) const {
  const Variable& variable = instance_.variables[decision.variable];
  const size_t first = values.size();
  for (int k = 0; k < variable.size; ++k)
    if (propagator_.is_possible(variable, k)) values.push_back(k);
  // Likely values tighten the bounds soonest; a player starts with what served it last time.
  const auto promise = [&](int k) {
    const Literal literal = variable.equals(k);
    const int gain = splitter_.occurrences(literal) - splitter_.occurrences(literal ^ 1);
    return std::tuple(instance_.slot_weights[variable.first_slot + k],
                      k == best_values_[decision.variable],
                      decision.quantifier == kExists ? gain : -gain, -k);
  };
  std::sort(values.begin() + first, values.end(),
            [&](int a, int b) { return promise(a) < promise(b); });
}

}  // namespace prime
