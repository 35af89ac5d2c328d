#include "branching.hpp"

#include <algorithm>
#include <cstdlib>

#include "decomposition.hpp"

namespace prime {
static double knob(const char* name, double fallback) { const char* s = getenv(name); return s ? atof(s) : fallback; }
static const double kAct = knob("ACT", 1), kTd = knob("TD", 100), kBest = knob("BEST", 1), kLift = knob("LIFT", 1), kFlat = knob("FLAT", 0);

Brancher::Brancher(const Instance& instance, const Settings& settings, Statistics& statistics,
                   const Propagator& propagator, const Gates& gates, Splitter& splitter)
    : instance_(instance),
      settings_(settings),
      propagator_(propagator),
      gates_(gates),
      splitter_(splitter),
      centrality_(instance.n_variables()),
      best_values_(instance.n_variables(), kNone) {
  if (settings.branching == Branching::kStructure && !propagator.is_refuted())
    weigh_structure(statistics);
}

void Brancher::weigh_structure(Statistics& statistics) {
  Lists scopes;
  for (int c = 0; c < instance_.clauses.size(); ++c) {
    const Span<Literal> clause = instance_.clauses[c];
    const auto is_true = [&](Literal literal) { return propagator_.value(literal) > 0; };
    if (std::any_of(clause.begin(), clause.end(), is_true)) continue;
    int last = kNone;
    for (Literal literal : clause)
      if (propagator_.value(literal) == 0 && instance_.variable_of(literal) != last)
        scopes.items.push_back(last = instance_.variable_of(literal));
    scopes.close();
  }
  const Decomposition decomposition(scopes, kFlat ? std::vector<int>(gates_.levels.size()) : gates_.levels);
  statistics.width = decomposition.width;
  if (decomposition.n_vertices == 0) return;
  // The narrower the decomposition is for its size, the more it counts.
  const double n = decomposition.n_vertices;
  const double weight = kTd * std::exp(std::min(n / decomposition.width, 20.0)) / n;
  const double deepest = *std::max_element(decomposition.depths.begin(), decomposition.depths.end());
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
    if (settings_.branching != Branching::kOccurrences) sum += kAct * propagator_.activity(atom);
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
    if (gates_.levels[v] >= end_level || (gates_.is_defined[v] && quantifier == kForall)) continue;
    if (gates_.is_defined[v] && !is_first && !(kLift == 1 || (kLift == 2 && quantifier == kRandom) || (kLift == 3 && quantifier == kRandom && instance_.variables[variables[0]].level <= 0))) continue;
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
                      kBest && k == best_values_[decision.variable],
                      decision.quantifier == kExists ? gain : -gain, -k);
  };
  std::sort(values.begin() + first, values.end(),
            [&](int a, int b) { return promise(a) < promise(b); });
}

}  // namespace prime
