#include "points.hpp"

#include <cstring>

namespace anytime {
namespace {

constexpr size_t kColumnsPerRound = 8;
constexpr double kWorkPerRefresh = 10;  // of searching, for each unit spent on refreshing

// The same for beliefs whose entries agree to about ten digits, in whatever order.
uint64_t hash_of(const Belief& belief) {
  uint64_t sum = belief.block;
  for (auto [state, mass] : belief.states) {
    uint64_t bits;
    std::memcpy(&bits, &mass, sizeof bits);
    bits = (((bits + (1 << 17)) >> 18) + 0x9e3779b97f4a7c15 * (state + 1)) * 0xbf58476d1ce4e5b9;
    sum += (bits ^ bits >> 31) * 0x94d049bb133111eb;
  }
  return sum;
}

// The columns with the largest (gain - cost) * fit above `least`, best first.
WIDE void most_profitable(const std::vector<float>& gains, float* costs, const float* fits,
                          float least, Entries& best) {
  constexpr size_t kGroup = 32;
  best.clear();
  for (size_t first = 0; first < gains.size(); first += kGroup) {
    size_t last = std::min(first + kGroup, gains.size());
    int n_above = 0;
    for (size_t i = first; i < last; ++i) {
      costs[i] = (gains[i] - costs[i]) * fits[i];
      n_above += costs[i] > least;
    }
    for (size_t i = first; n_above && i < last; ++i) {
      if (costs[i] <= least) continue;
      if (best.size() < kColumnsPerRound) best.emplace_back();
      size_t at = best.size() - 1;
      for (; at > 0 && best[at - 1].weight < costs[i]; --at) best[at] = best[at - 1];
      best[at] = {int(i), costs[i]};
      if (best.size() == kColumnsPerRound) least = float(best.back().weight);
    }
  }
}

}  // namespace

Points::Points(const Model& model, Meter& meter) : model_(model), meter_(meter) {
  for (const Block& block : model.blocks) {
    for (int s = 0; s < block.size; ++s) {
      points_.push_back({{int(shelves_.size()), {{s, 1.0}}}});
      for (int a = 0; a < model.n_actions; ++a)
        q_.push_back(block.ceiling[size_t(a) * block.size + s]);
    }
    shelves_.push_back({n_corners_, Table(block.size), {}, {}});
    shelves_.back().gains.resize(model.n_actions);
    n_corners_ += block.size;
    row_of_.resize(std::max(row_of_.size(), size_t(block.size)), -1);
  }
}

int Points::find(const Belief& belief) const {
  if (belief.states.size() == 1) return corner(belief.block, belief.states[0].index);
  // A collision would cost accuracy, never truth: `remainder` checks what really fits.
  auto found = by_hash_.find(hash_of(belief));
  bool is_known = found != by_hash_.end() && points_[found->second].belief.block == belief.block;
  return is_known ? found->second : -1;
}

int Points::add(Belief belief, const std::vector<double>& q) {
  by_hash_[hash_of(belief)] = size();
  points_.push_back({std::move(belief)});
  q_.insert(q_.end(), q.begin(), q.end());
  use(size() - 1);
  return size() - 1;
}

double Points::gain(int point, int action) const {
  const Belief& at = belief(point);
  meter_.work += 20 + 1.5 * at.states.size();
  return at.dot(q(corner(at.block, 0)) + action, model_.n_actions) - q(point)[action];
}

void Points::tighten(int point, int action, double value) {
  double& known = q_[size_t(point) * model_.n_actions + action];
  if (value >= known) return;
  if (int column = points_[point].column; column >= 0)
    shelves_[belief(point).block].gains[action][column] += float(known - value);
  known = value;
}

void Points::use(int point) {
  points_[point].last_used = meter_.work;
  if (!is_corner(point) && points_[point].column < 0) shelve(point);
}

void Points::shelve(int point) {
  Shelf& shelf = shelves_[belief(point).block];
  points_[point].column = shelf.table.size();
  shelf.table.append(belief(point).states);
  shelf.points.push_back(point);
  for (int a = 0; a < model_.n_actions; ++a) shelf.gains[a].push_back(float(gain(point, a)));
}

// The stored gains only rank points, and drift as the corners come down.
void Points::refresh(Shelf& shelf) {
  double before = meter_.work;
  for (size_t i = 0; i < shelf.points.size() && !meter_.should_stop(); ++i)
    for (int a = 0; a < model_.n_actions; ++a) shelf.gains[a][i] = float(gain(shelf.points[i], a));
  shelf.work_since_refresh = -kWorkPerRefresh * (meter_.work - before);
}

void Points::prune(double before) {
  for (size_t block = 0; block < shelves_.size(); ++block) {
    Shelf& shelf = shelves_[block];
    shelf.table = Table(model_.blocks[block].size);
    for (auto& gains : shelf.gains) gains.clear();
    for (int point : std::exchange(shelf.points, {})) {
      points_[point].column = -1;
      if (last_used(point) >= before && !meter_.should_stop()) shelve(point);
    }
  }
}

void Points::aim_at(const Belief& belief) {
  for (auto [state, _] : target_.states) row_of_[state] = -1;
  target_ = belief;
  for (size_t row = 0; row < belief.states.size(); ++row)
    row_of_[belief.states[row].index] = int(row);
  packing_.reset(int(belief.states.size()));
  offered_.clear();
  is_scanned_ = false;
  meter_.work += 100 + 4 * belief.states.size();
}

void Points::offer(int point) {
  for (Entry known : offered_)
    if (known.index == point) return;
  double excess = 0;
  meter_.work += 100 + 4 * belief(point).states.size();
  for (auto [state, mass] : belief(point).states)
    if (row_of_[state] < 0) return;
  double* column = packing_.add_column(0);
  for (auto [state, mass] : belief(point).states) {
    int row = row_of_[state];
    excess = std::max(excess, column[row] = mass / target_.states[row].weight);
  }
  double fit = 1 / excess;
  for (size_t row = 0; row < target_.states.size(); ++row)
    column[row] = fit > 0 ? column[row] * fit : 1;
  offered_.push_back({point, fit});
}

Entries Points::best_mixture(int action, int rounds, double tolerance) {
  Shelf& shelf = shelves_[target_.block];
  if (shelf.work_since_refresh >= 0) refresh(shelf);
  double before = meter_.work;
  if (!std::exchange(is_scanned_, true)) {
    shelf.table.fits(target_.states, fits_);
    meter_.work += 1.5 * shelf.table.scan_work(target_.states.size());
  }
  Entries prices, candidates;
  for (size_t priced = 0;; --rounds) {
    for (; priced < offered_.size(); ++priced) {
      auto [point, fit] = offered_[priced];
      double exact = gain(point, action);
      packing_.gains[priced] = exact * fit;
      if (int column = points_[point].column; column >= 0)
        shelf.gains[action][column] = float(exact);
    }
    meter_.work += packing_.solve(tolerance);
    if (rounds == 0 || meter_.should_stop()) break;
    prices.clear();
    for (auto [row, price] : packing_.prices)
      if (price > 0)
        prices.push_back({target_.states[row].index, price / target_.states[row].weight});
    shelf.table.dots(prices, costs_);
    most_profitable(shelf.gains[action], costs_.data(), fits_.data(), float(tolerance), candidates);
    meter_.work += 200 + shelf.table.scan_work(prices.size() + 10);
    for (auto [column, _] : candidates) {
      offer(shelf.points[column]);
      if (offered_.empty() || offered_.back().index != shelf.points[column]) fits_[column] = 0;
    }
    if (priced == offered_.size()) break;
  }
  shelf.work_since_refresh += meter_.work - before;
  Entries mixture;
  for (auto [row, _] : packing_.prices) {
    if (packing_.basic[row] < 0 || !(packing_.level[row] > 0)) continue;
    auto [point, fit] = offered_[packing_.basic[row]];
    mixture.push_back({point, fit * packing_.level[row]});
    points_[point].last_used = meter_.work;
  }
  return mixture;
}

Entries Points::remainder(Entries& mixture) {
  Entries left(target_.states.size(), Entry{0, 0});
  double scale = 1;
  for (auto [point, weight] : mixture) {
    for (auto [state, mass] : belief(point).states) {
      if (row_of_[state] < 0)
        scale = 0;
      else
        left[row_of_[state]].weight += weight * mass;
    }
    meter_.work += 2 * belief(point).states.size();
  }
  for (size_t row = 0; row < left.size(); ++row)
    if (scale * left[row].weight > target_.states[row].weight)
      scale = target_.states[row].weight / left[row].weight;
  for (Entry& term : mixture) term.weight *= scale;
  size_t kept = 0;
  for (size_t row = 0; row < left.size(); ++row) {
    auto [state, mass] = target_.states[row];
    double rest = mass - scale * left[row].weight;
    if (rest > 1e-15 * mass) left[kept++] = {corner(target_.block, state), rest};
  }
  left.resize(kept);
  return left;
}

}  // namespace anytime
