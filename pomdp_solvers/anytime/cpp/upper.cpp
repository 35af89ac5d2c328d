#include "upper.hpp"

namespace anytime {
namespace {

constexpr size_t kLongestWalk = 2000;
constexpr size_t kMostMixtures = 3;
constexpr double kSearchGrowth = 2;    // visits grow by this factor between two searches
constexpr double kCreditToExpand = 4;  // crossings of an edge, weighted by its share of error
constexpr double kVisitsToListCorners = 2;

int largest(const double* values, int count) {
  return int(std::max_element(values, values + count) - values);
}

}  // namespace

UpperBound::UpperBound(const Model& model, double floor, double negligible, uint64_t seed,
                       Stop stop)
    : model_(model),
      floor_(floor),
      negligible_(negligible),
      random_{std::mt19937_64(seed)},
      points_(model, meter),
      root_(points_.find(model.initial)) {
  meter.stop = std::move(stop);
  if (root_ < 0) {
    const Block& block = model.blocks[model.initial.block];
    std::vector<double> q;
    for (int a = 0; a < model.n_actions; ++a)
      q.push_back(model.initial.dot(&block.ceiling[size_t(a) * block.size]));
    root_ = points_.add(model.initial, q);
  }
  nodes_.resize(points_.size());
}

int UpperBound::best_action(int point) const { return largest(points_.q(point), model_.n_actions); }

double UpperBound::value() const { return points_.q(root_)[best_action(root_)]; }

std::vector<Path> UpperBound::explore(double until, size_t n_paths) {
  std::vector<Path> paths;
  for (size_t count = 0; meter.work < until && !meter.should_stop(); ++count) {
    if (count < n_paths) paths.emplace_back();
    paths[count % n_paths] = walk();
  }
  return paths;
}

// Walks cross an edge about as often as it accounts for the gap at the root.
Path UpperBound::walk() {
  Path path;
  std::vector<std::pair<int, int>> steps;
  int point = root_, action = settle(root_);
  double root_gap = value() - lower[model_.initial.block].best(model_.initial, meter.work).weight;
  double least_gap = root_gap * random_.uniform();
  while (steps.size() < kLongestWalk && !meter.should_stop()) {
    steps.emplace_back(point, action);
    points_.use(point);
    Backup& backup = backup_of(point, action);
    if (++backup.visits >= backup.next_search) search(point, action, backup);
    if (!backup.is_measured) measure(point, action, backup);
    int chosen = random_.choose(int(backup.edges.size()), [&](int i) {
      return backup.edges[i].probability * backup.edges[i].gap();
    });
    meter.work += 100 + 10 * backup.edges.size();
    if (chosen < 0) break;
    Edge& edge = backup.edges[chosen];
    path.push_back(model_.blocks[points_.belief(point).block].first_branch[action] + edge.child);
    least_gap /= model_.discount;
    if (edge.gap() < least_gap && steps.size() > 1) break;

    if (edge.point < 0 && (edge.credit += edge.error_share) >= kCreditToExpand)
      expand(point, action, edge);
    if (edge.point >= 0) {
      point = edge.point, action = settle(point);
      continue;
    }
    if (edge.mixtures.empty()) break;
    const Mixture& mixture = edge.mixtures[edge.mixture];
    int n_terms = int(mixture.terms.size());
    auto term = [&](int i) { return i < n_terms ? mixture.terms[i] : mixture.stand_in; };
    chosen = random_.choose(n_terms + 1, [&](int i) { return term(i).weight; });
    if (chosen < 0) break;
    point = term(chosen).index, action = edge.action;
  }
  for (; !steps.empty() && !meter.should_stop(); steps.pop_back()) {
    auto [point, action] = steps.back();
    bool was_best = action == best_action(point);
    if (was_best)
      settle(point);
    else
      update(point, action);
  }
  return path;
}

// Backs up the best action until it stays the best.
int UpperBound::settle(int point) {
  int action = best_action(point);
  for (int previous = -1; action != previous && !meter.should_stop();) {
    update(point, action);
    previous = std::exchange(action, best_action(point));
  }
  return action;
}

void UpperBound::update(int point, int action) {
  Backup& backup = backup_of(point, action);
  double future = 0;
  for (Edge& edge : backup.edges) {
    evaluate(edge);
    future += edge.probability * edge.q[edge.action];
  }
  points_.tighten(point, action, backup.reward + model_.discount * future);
}

void UpperBound::evaluate(Edge& edge) {
  int n_actions = model_.n_actions;
  sum_.resize(edge.mixtures.size() * n_actions);
  double* sum = sum_.data();
  for (const Mixture& mixture : edge.mixtures) {
    std::copy(mixture.rest.begin(), mixture.rest.end(), sum);
    for (auto [point, weight] : mixture.terms) {
      const double* q = points_.q(point);
      for (int a = 0; a < n_actions; ++a) sum[a] += weight * q[a];
    }
    for (int a = 0; a < n_actions; ++a) edge.q[a] = std::min(edge.q[a], sum[a]);
    sum += n_actions;
    meter.work += 60 + (mixture.terms.size() + 2) * (3 + 0.5 * n_actions);
  }
  edge.action = largest(edge.q.data(), n_actions);
  edge.mixture = 0;
  for (size_t i = 1; i < edge.mixtures.size(); ++i)
    if (sum_[i * n_actions + edge.action] < sum_[edge.mixture * n_actions + edge.action])
      edge.mixture = int(i);
}

UpperBound::Backup& UpperBound::backup_of(int point, int action) {
  auto& backups = nodes_[point].backups;
  backups.resize(model_.n_actions);
  if (!backups[action]) {
    const Belief& belief = points_.belief(point);
    const Block& block = model_.blocks[belief.block];
    backups[action] = std::make_unique<Backup>();
    backups[action]->reward = belief.dot(&block.reward[size_t(action) * block.size]);
    search(point, action, *backups[action]);
  }
  return *backups[action];
}

void UpperBound::search(int point, int action, Backup& backup) {
  auto& children = updater_.children(model_, points_.belief(point), action, meter.work);
  if (backup.edges.empty())
    for (size_t i = 0; i < children.size(); ++i)
      if (children[i].probability > 0)
        backup.edges.push_back({int(i),
                                children[i].probability,
                                -1,
                                std::vector<double>(model_.n_actions, INFINITY),
                                {}});
  for (Edge& edge : backup.edges)
    interpolate(edge, children[edge.child].belief, backup.visits * edge.probability);
  backup.next_search = (backup.visits + 2) * kSearchGrowth;
  backup.is_measured = false;
}

void UpperBound::interpolate(Edge& edge, const Belief& belief, double visits) {
  if (edge.point < 0) {
    Belief truncated = belief;
    truncated.truncate(negligible_);
    edge.point = points_.find(truncated);
  }
  points_.aim_at(belief);
  std::vector<Mixture> previous = std::exchange(edge.mixtures, {});
  if (edge.point >= 0) return add_mixture(edge, {{edge.point, 1.0}}, false);

  for (const Mixture& mixture : previous)
    for (auto [point, _] : mixture.terms)
      if (!points_.is_corner(point)) points_.offer(point);
  if (previous.empty() || meter.stopped) {
    add_mixture(edge, {}, false);
    if (meter.should_stop()) return;
    edge.mixtures.clear();
  }
  // Each mixture is the best for one next action, but bounds them all.
  int rounds = 1 + int(std::log2(1 + visits));
  for (int action = -1; action != edge.action && edge.mixtures.size() < kMostMixtures;) {
    action = edge.action;
    add_mixture(edge, points_.best_mixture(action, rounds, resolution),
                visits >= kVisitsToListCorners);
  }
}

// Listed corners pass on their later gains, at the cost of memory and time.
void UpperBound::add_mixture(Edge& edge, Entries terms, bool lists_corners) {
  Entries corners = points_.remainder(terms);
  Mixture& mixture = edge.mixtures.emplace_back();
  mixture.rest.resize(model_.n_actions);
  if (lists_corners) {
    terms.insert(terms.end(), corners.begin(), corners.end());
  } else {
    for (auto [corner, mass] : corners) {
      const double* q = points_.q(corner);
      for (int a = 0; a < model_.n_actions; ++a) mixture.rest[a] += mass * q[a];
      mixture.stand_in.weight += mass;
    }
    int chosen = random_.choose(int(corners.size()), [&](int i) { return corners[i].weight; });
    if (!corners.empty()) mixture.stand_in.index = corners[std::max(chosen, 0)].index;
  }
  meter.work += 300 + corners.size() * (8 + 0.5 * model_.n_actions);
  mixture.terms = std::move(terms);
  evaluate(edge);
}

// Finds each edge's gap, and the share of it that is not the gap of the points it leans on.
void UpperBound::measure(int point, int action, Backup& backup) {
  const Belief& belief = points_.belief(point);
  nodes_[point].lower = lower[belief.block].best(belief, meter.work).weight;
  auto& children = updater_.children(model_, belief, action, meter.work);
  for (Edge& edge : backup.edges) {
    const Belief& next = children[edge.child].belief;
    edge.lower = lower[next.block].best(next, meter.work).weight;
    if (edge.gap() == 0 || edge.mixtures.empty()) continue;
    double inherited = 0;
    for (auto [term, weight] : edge.mixtures[edge.mixture].terms)
      if (nodes_[term].lower > -INFINITY)
        inherited += weight * std::max(0.0, points_.q(term)[edge.action] - nodes_[term].lower);
    // Even a gap that is all inherited has to arise somewhere, by about 1 - discount at each step.
    edge.error_share = std::max((1 - model_.discount) / 2, 1 - inherited / edge.gap());
  }
  backup.is_measured = true;
}

void UpperBound::expand(int point, int action, Edge& edge) {
  const Belief& next =
      updater_.children(model_, points_.belief(point), action, meter.work)[edge.child].belief;
  Belief truncated = next;
  double dropped = truncated.truncate(negligible_);
  if (points_.find(truncated) < 0) {
    std::vector<double> q = edge.q;
    for (double& value : q) value = (value - dropped * floor_) / (1 - dropped);
    points_.add(std::move(truncated), q);
    nodes_.emplace_back().lower = edge.lower;
  }
  interpolate(edge, next, 0);
}

void UpperBound::prune(double before) {
  points_.prune(before);
  for (int point = 0; point < points_.size() && !meter.should_stop(); ++point) {
    if (points_.last_used(point) < before) nodes_[point].backups.clear();
    meter.work += 100;
  }
}

}  // namespace anytime
