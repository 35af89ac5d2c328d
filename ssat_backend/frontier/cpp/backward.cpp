#include "backward.hpp"

#include <cmath>

namespace {
constexpr double kRounding = 4e-15;  // differences this small are no more than the arithmetic's own

double compound(double error, double other) { return error + other + error * other; }
}  // namespace

void Backward::Set::append(const Set& other, int vector, const double* witness) {
  values.insert(values.end(), other[vector], other[vector] + width);
  witnesses.insert(witnesses.end(), witness, witness + width);
  plans.push_back(other.plans[vector]);
}

Backward::Set Backward::project(const Choice& choice, int outcome, Meter& meter) const {
  const int width = choice.width, offset = chain_.outcomes[outcome].offset;
  const Node& target = chain_.nodes[chain_.outcomes[outcome].target];
  Set set{width, target.slack, {}, {}, {}};
  for (int plan : target.lower.plans) set.plans.push_back({outcome, plan});
  set.values.resize(size_t(set.size()) * width);
  set.witnesses = set.values;
  for (int state = 0; state < width; ++state) {
    const Slice<const Cell> row = chain_.row(choice, state);
    const Cell* cell = std::partition_point(row.first, row.last,
                                            [&](const Cell& c) { return c.outcome < outcome; });
    for (; cell != row.last && cell->outcome == outcome; ++cell) {
      for (int v = 0; v < set.size(); ++v)
        set.values[size_t(v) * width + state] +=
            cell->weight * target.lower.vectors.at(v, cell->column - offset);
      meter.spend(2 * set.size());
    }
  }
  return set;
}

void Backward::prepare(const Set& candidates) {
  candidates_ = kept_ = Columns(candidates.width);
  corners_.assign(candidates.width, 4 * std::numeric_limits<double>::min());
  for (int v = 0; v < candidates.size(); ++v) {
    candidates_.add(candidates[v]);
    for (int s = 0; s < candidates.width; ++s)
      corners_[s] = std::max(corners_[s], candidates[v][s]);
  }
  // At twice what the best vector there would cost, a shortfall is at least paid for in full.
  for (double& corner : corners_) corner = 2 / corner;
}

// Lark's filter (White 1991), within the region that `kept_` describes at first. Leaves the vectors
// that are needed in `winners_`, and returns the relative error of dropping the others.
double Backward::filter(const Set& candidates, bool use_witnesses, Meter& meter) {
  const int width = candidates.width;
  const double goal = 1 + std::max(error_, kRounding);
  std::vector<bool> is_kept(candidates.size());
  winners_.clear(), witnesses_.clear();
  const auto keep = [&](int vector, Weights witness) {
    is_kept[vector] = true;
    winners_.push_back(vector);
    kept_.add(candidates[vector], 1);
    witnesses_.resize(witnesses_.size() + width);
    for (const Weight& weight : witness) witnesses_.end()[weight.state - width] = weight.value;
  };
  std::vector<Weight> sparse;
  const auto gather = [&](const double* values) {
    sparse.clear();
    for (int state = 0; state < width; ++state)
      if (values[state] > 0) sparse.push_back({state, values[state]});
    return !sparse.empty();
  };

  for (int v = 0; use_witnesses && v < candidates.size(); ++v) {
    if (!gather(candidates.witness(v))) continue;
    const Columns::Best best = candidates_.best(sparse, meter);
    if (!is_kept[best.column] && best.value > goal * (kept_.best(sparse, meter).value + 1))
      keep(best.column, sparse);
  }
  double worst = 1;
  for (int v = 0; v < candidates.size(); ++v) {
    if (is_kept[v] || !gather(candidates[v])) continue;
    for (cover.start(sparse, corners_.data()); !is_kept[v];) {
      const double cost = cover.minimise(kept_, goal, meter);
      if (cost <= goal) {
        worst = std::max(worst, cost);
        break;
      }
      const int best = candidates_.best(cover.prices(), meter).column;
      keep(best < 0 || is_kept[best] ? v : best, cover.prices());
    }
  }
  return worst > 1 + kRounding ? worst - 1 : 0;
}

Backward::Set Backward::prune(const Set& set, Meter& meter) {
  if (set.size() == 1) return set;
  prepare(set);
  Set result{set.width, compound(set.slack, filter(set, true, meter)), {}, {}, {}};
  for (int i = 0; i < size_of(winners_); ++i)
    result.append(set, winners_[i], &witnesses_[size_t(i) * set.width]);
  if (winners_.empty()) result.append(set, 0, set.witnesses.data());  // all are zero
  return result;
}

// The cross-sums may never finish, and until they do the search gains from the shorter list.
Backward::Set Backward::shortlist(const Choice& choice, int outcome, Meter& meter) {
  Set set = prune(project(choice, outcome, meter), meter);
  const Node& target = chain_.nodes[chain_.outcomes[outcome].target];
  if (target.lower.vectors.size() <= Columns::kLanes || winners_.empty()) return set;
  Shortlist list{Columns(target.width), set.slack};
  std::vector<double> vector(target.width);
  for (int winner : winners_) {
    for (int s = 0; s < target.width; ++s) vector[s] = target.lower.vectors.at(winner, s);
    list.vectors.add(vector.data());
  }
  chain_.outcomes[outcome].shortlist = std::make_unique<Shortlist>(std::move(list));
  return set;
}

// A sum is needed only where both its terms are best, so the sums are filtered region by region.
Backward::Set Backward::cross_sum(const Set& regions, const Set& others, Meter& meter) {
  const int width = regions.width;
  Set result{width, 0, {}, {}, {}}, sums = others;
  std::vector<double> wall(width);
  double error = 0;
  for (int region = 0; region < regions.size(); ++region) {
    const auto add = [&](int other, const double* witness) {
      result.append(sums, other, witness);
      auto& plan = result.plans.back();
      plan.insert(plan.end(), regions.plans[region].begin(), regions.plans[region].end());
    };
    for (int v = 0; v < others.size(); ++v)
      for (int s = 0; s < width; ++s)
        sums.values[size_t(v) * width + s] = others[v][s] + regions[region][s];
    meter.spend(int64_t(others.size() + regions.size()) * (20 + 6 * width));
    if (regions.size() == 1) {
      for (int v = 0; v < sums.size(); ++v) add(v, sums.witness(v));
      break;
    }
    prepare(sums);
    for (int rival = 0; rival < regions.size(); ++rival) {
      double size = 0;
      for (int s = 0; s < width; ++s) {
        wall[s] = regions[rival][s] - regions[region][s];
        size = std::max(size, std::abs(wall[s]));
      }
      if (size == 0) continue;
      for (double& entry : wall) entry /= size;
      kept_.add(wall.data(), 0);
    }
    error = std::max(error, filter(sums, false, meter));
    for (int i = 0; i < size_of(winners_); ++i) add(winners_[i], &witnesses_[size_t(i) * width]);
  }
  result.slack = compound(std::max(regions.slack, others.slack), error);
  return result;
}

bool Backward::solve(int index, double allowance, Meter& meter) {
  Node& node = chain_.nodes[index];
  if (node.is_solved || (node.minimises && node.width > 1)) return node.is_solved;
  for (const Outcome& outcome : chain_.outcomes_of(node))
    if (!chain_.nodes[outcome.target].is_solved) return false;

  chain_.align(node);
  const int width = node.width;
  std::vector<std::vector<Set>> terms_by_choice;
  for (int c = node.first_choice; c < node.last_choice; ++c) {
    const Choice& choice = chain_.choices[c];
    error_ = allowance / 3;
    terms_by_choice.emplace_back();
    for (int o = choice.first_outcome; o < choice.last_outcome; ++o)
      terms_by_choice.back().push_back(shortlist(choice, o, meter));
  }
  Set all{width, 0, {}, {}, {}};
  for (std::vector<Set>& terms : terms_by_choice) {
    error_ = allowance / 3 / std::max(1, size_of(terms) - 1);
    std::stable_sort(terms.begin(), terms.end(),
                     [](auto& a, auto& b) { return a.size() < b.size(); });
    Set sum{width, 0, std::vector<double>(width), std::vector<double>(width), {{}}};
    for (const Set& term : terms)
      sum = sum.size() < term.size() ? cross_sum(sum, term, meter) : cross_sum(term, sum, meter);
    for (int v = 0; v < sum.size(); ++v) all.append(sum, v, sum.witness(v));
    all.slack = std::max(all.slack, sum.slack);
  }
  if (node.minimises) {  // the width is 1, so each choice has left a single number
    all.values = {*std::min_element(all.values.begin(), all.values.end())};
    for (; all.size() > 1; all.plans.pop_back())
      all.plans[0].insert(all.plans[0].end(), all.plans.back().begin(), all.plans.back().end());
  }
  error_ = allowance / 3;
  all = prune(all, meter);

  const double largest = *std::max_element(all.values.begin(), all.values.end());
  if (largest > 0 && largest < 1e-30) {
    const int shift = std::ilogb(largest);
    for (double& value : all.values) value = std::ldexp(value, -shift);
    node.exponent += shift;
    ++chain_.n_unit_changes;
  }
  node.lower = {Columns(width), {}};
  node.corners.assign(width, 0);
  for (int v = 0; v < all.size(); ++v) {
    node.lower.vectors.add(all[v]);
    node.lower.plans.push_back(chain_.plans.intern(all.plans[v]));
    for (int s = 0; s < width; ++s)
      node.corners[s] = std::max(node.corners[s], all[v][s] * (1 + all.slack));
  }
  for (Outcome& outcome : chain_.outcomes_of(node)) outcome.shortlist = nullptr;
  node.slack = all.slack;
  return node.is_solved = true;
}
