#include "search.hpp"

#include <cmath>
#include <unordered_set>
#include <utility>

namespace {

constexpr double kStep = 2;  // between the levels of successive passes
}  // namespace

Search::Search(Chain& chain, Settings settings)
    : chain_(chain), settings_(settings), lessons_(chain.nodes.size()) {
  hashed_bits_ = std::clamp(2 - std::ilogb(settings.cache_error + 1e-18), 22, 52);
  for (Node& node : chain.nodes) node.learnt = {};
  const Node& root = chain.nodes[0];
  Edge start{{root.lower.vectors.at(0, 0), root.corners[0]}, 0, root.lower.plans[0]};
  find_point(0, std::vector<Weight>{{0, 1}}, start);
}

Choice& Search::choice_of(const Point& point, const Option& option) const {
  return chain_.choices[chain_.nodes[point.node].first_choice + (&option - point.options.first)];
}

// The value is monotone and homogeneous in the weights, so a point that is nearly proportional to
// them bounds them truly, through the least and the greatest ratio.
void Search::find_point(int node, Weights weights, Edge& edge) {
  double total = 0;
  for (const Weight& weight : weights) total += weight.value;
  weights_.assign(weights.first, weights.last);
  uint64_t hash = 0;
  for (Weight& weight : weights_)
    hash += mix(weight.state, leading_bits(weight.value /= total, hashed_bits_));
  Interval ratios;
  const auto matches = [&](int index) {
    const Weights known = points_[index]->weights;
    if (points_[index]->node != node || known.size() != weights.size()) return false;
    ratios = {kInfinity, 0};
    for (size_t i = 0; i < known.size(); ++i) {
      if (known[i].state != weights_[i].state || known[i].value == 0) return false;
      const double ratio = weights_[i].value / known[i].value;
      ratios = {std::min(ratios.lower, ratio), std::max(ratios.upper, ratio)};
    }
    return ratios.gap() <= settings_.cache_error;
  };
  const int fresh = size_of(points_);
  const int index = settings_.cache ? cache_.find_or_add(mix(hash, node), fresh, matches) : fresh;
  if (index == fresh) {
    const Interval bounds{edge.bounds.lower / total, edge.bounds.upper / total};
    const Point point{bounds, weight_store_.store(weights_), node, edge.plan};
    points_.push_back(point_store_.store({&point, &point + 1}).first);
    ratios = {1, 1};
  }
  n_cache_hits += index != fresh;
  edge.point = points_[index];
  edge.mass = {total * ratios.lower, total * ratios.upper};
}

void Search::expand(const Point& point, Option& option, Meter& meter) {
  Choice& choice = choice_of(point, option);
  chain_.push(choice, point.weights, meter);
  Interval settled{0, 0};
  edges_.clear();
  for (int index = choice.first_outcome; index < choice.last_outcome; ++index) {
    const Weights image = chain_.image(index, meter);
    if (image.empty()) continue;
    const Shortlist* shortlist = chain_.outcomes[index].shortlist.get();
    const Node& target = chain_.nodes[chain_.outcomes[index].target];
    const auto best = (shortlist ? shortlist->vectors : target.lower.vectors).best(image, meter);
    if (target.is_solved) {
      settled += {best.value, best.value * (1 + (shortlist ? shortlist->slack : target.slack))};
    } else {
      const double upper = target.upper.best(image, meter).value;
      edges_.push_back({{best.value, upper}, index, target.lower.plans[best.column]});
    }
  }
  meter.spend(80 + 25 * edges_.size());
  option.settled = settled;
  option.edges = edge_store_.store(edges_);
  ++n_expansions;
}

// Gives a point to each edge that a pass at this level will follow.
void Search::link(const Point& point, Option& option, double level, Meter& meter) {
  bool is_pushed = false;
  for (Edge& edge : option.edges) {
    if (edge.point || edge.bounds.gap() <= level) continue;
    if (!std::exchange(is_pushed, true))
      chain_.push(choice_of(point, option), point.weights, meter);
    const Weights image = chain_.image(edge.outcome, meter);
    if (!image.empty()) find_point(chain_.outcomes[edge.outcome].target, image, edge);
    meter.spend(200 + 8 * image.size());
  }
}

// Passes the bounds of an option's edges up to the option and its point.
void Search::update(Point& point, Option& option) {
  Interval sum = option.settled;
  for (Edge& edge : option.edges) {
    if (edge.point) {
      edge.bounds.lower = std::max(edge.bounds.lower, edge.mass.lower * edge.point->bounds.lower);
      edge.bounds.upper = std::min(edge.bounds.upper, edge.mass.upper * edge.point->bounds.upper);
    }
    sum += edge.bounds;
  }
  option.bounds = {sum.lower, std::min(option.bounds.upper, sum.upper)};
  const bool minimises = chain_.nodes[point.node].minimises;
  const auto pick = [&](double a, double b) { return minimises ? std::min(a, b) : std::max(a, b); };
  Interval best = option.bounds;
  for (const Option& other : point.options)
    best = {pick(best.lower, other.bounds.lower), pick(best.upper, other.bounds.upper)};
  point.bounds = {std::max(point.bounds.lower, best.lower),
                  std::min(point.bounds.upper, best.upper)};
}

void Search::enter(Point& point, double level, Meter& meter) {
  const Node& node = chain_.nodes[point.node];
  if (point.bounds.gap() <= level || point.level <= level * 1.2) return;
  if (node.is_solved) {
    const Columns::Best best = node.lower.vectors.best(point.weights, meter);
    if (best.value > point.bounds.lower)
      point.bounds.lower = best.value, point.plan = node.lower.plans[best.column];
    point.bounds.upper = std::min(point.bounds.upper, best.value * (1 + node.slack));
    point.level = 0;
    return;
  }
  if (settings_.bounds && is_closed_by_lessons(point, level, meter)) return;
  if (point.options.empty()) {
    products_.resize(node.upper.size() + Columns::kLanes);
    node.upper.multiply(point.weights, products_.data(), meter);
    meter.spend(20 * node.upper.size());
    options_.clear();
    for (int i = 0; i < node.upper.size(); ++i) options_.push_back({{0, products_[i]}});
    point.options = option_store_.store(options_);
  }
  stack_.push_back({&point, level, meter.work});
}

// Starts a pass through the option that holds the gap open. Returns false if none needs one.
bool Search::choose(Frame& frame, Meter& meter) {
  Point& point = *frame.point;
  const bool minimises = chain_.nodes[point.node].minimises;
  const auto promises_less = [&](const Option& a, const Option& b) {
    if (!settings_.bounds) return a.level < b.level;
    return minimises ? a.bounds.lower > b.bounds.lower : a.bounds.upper < b.bounds.upper;
  };
  while (!settings_.bounds || point.bounds.gap() > frame.level) {
    Option& option = *std::max_element(point.options.first, point.options.last, promises_less);
    meter.spend(60 + 6 * point.options.size() + 15 * option.edges.size());
    if (!option.is_expanded()) {
      expand(point, option, meter);
      update(point, option);
      if (option.edges.empty()) option.level = 0;
      continue;
    }
    if (option.level <= frame.level) break;
    frame.option = &option, frame.edge = option.edges.first;
    frame.option_level = std::max(frame.level, std::min(option.level, option.bounds.gap()) / kStep);
    link(point, option, frame.option_level, meter);
    return true;
  }
  return false;
}

bool Search::improve(double goal, int64_t until, Meter& meter) {
  while (root_bounds().gap() > goal && meter.work < until) {
    if (stack_.empty()) {
      level_ = std::min(level_, root_bounds().gap()) / kStep;
      if (level_ <= root_bounds().upper * 1e-40) return false;
      enter(*points_[0], level_, meter);
      continue;
    }
    Frame& frame = stack_.back();
    if (!frame.option && !choose(frame, meter)) {
      frame.point->level = frame.level;
      if (settings_.bounds) teach(frame, meter);
      stack_.pop_back();
    } else if (frame.edge == frame.option->edges.last) {
      frame.option->level = frame.option_level;
      update(*frame.point, *std::exchange(frame.option, nullptr));
    } else if (const Edge& edge = *frame.edge++; edge.bounds.gap() > frame.option_level) {
      meter.spend(40);
      if (edge.point) enter(*edge.point, frame.option_level / edge.mass.upper, meter);
    }
  }
  for (auto frame = stack_.rbegin(); frame != stack_.rend(); ++frame)
    if (frame->option) update(*frame->point, *frame->option);
  return true;
}

// The options that earn the lower bound: one for the maximiser, all against the minimiser.
Slice<Search::Option> Search::earning_options(const Point& point) const {
  const auto earns = [&](const Option& option) {
    return option.is_expanded() && option.bounds.lower >= point.bounds.lower;
  };
  const auto [first, last] = point.options;
  if (chain_.nodes[point.node].minimises)
    return {first, std::all_of(first, last, earns) ? last : first};
  Option* option = std::find_if(first, last, earns);
  return {option, option == last ? last : option + 1};
}

int Search::root_plan() {
  const auto goes_by_point = [](const Edge& edge) {
    return edge.point && edge.mass.lower * edge.point->bounds.lower >= edge.bounds.lower;
  };
  // Targets come after their sources, so one walk down and one back up visit every point in time.
  std::vector<std::vector<Point*>> reached(chain_.nodes.size());
  reached[0] = {points_[0]};
  for (auto& points : reached) {
    // In the order of first appearance, not of address, so that runs repeat exactly.
    std::unordered_set<const Point*> seen;
    const auto is_repeat = [&](const Point* point) { return !seen.insert(point).second; };
    points.erase(std::remove_if(points.begin(), points.end(), is_repeat), points.end());
    for (const Point* point : points)
      for (const Option& option : earning_options(*point))
        for (const Edge& edge : option.edges)
          if (goes_by_point(edge)) reached[edge.point->node].push_back(edge.point);
  }
  Meter unlimited{[](int64_t) { return false; }};
  std::vector<int> steps;
  for (auto points = reached.rbegin(); points != reached.rend(); ++points) {
    for (Point* point : *points) {
      steps.clear();
      const Slice<Option> earning = earning_options(*point);
      for (const Option& option : earning) {
        Choice& choice = choice_of(*point, option);
        chain_.push(choice, point->weights, unlimited);
        const Edge* edge = option.edges.first;
        for (int outcome = choice.first_outcome; outcome < choice.last_outcome; ++outcome) {
          if (edge != option.edges.last && edge->outcome == outcome) {
            steps.insert(steps.end(),
                         {outcome, goes_by_point(*edge) ? edge->point->plan : edge->plan});
            ++edge;
          } else if (const Node& target = chain_.nodes[chain_.outcomes[outcome].target];
                     target.is_solved) {
            const auto best =
                target.lower.vectors.best(chain_.image(outcome, unlimited), unlimited);
            steps.insert(steps.end(), {outcome, target.lower.plans[best.column]});
          }
        }
      }
      if (!earning.empty()) point->plan = chain_.plans.intern(steps);
    }
  }
  return points_[0]->plan;
}
