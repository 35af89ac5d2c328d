#include "search.hpp"

#include <cmath>
#include <cstdlib>
#include <cstring>
#include <utility>

static double knob(const char* name, double value) {
  const char* s = getenv(name);
  return s ? atof(s) : value;
}

namespace {

const double kStep = knob("STEP", 2.5);  // between the levels of successive passes
const int kHull = knob("HULL", 2048), kLower = knob("LOWER", 512);
const bool kNoHull = knob("NOHULL", 0), kNoLower = knob("NOLOWER", 0);
const double kShare = knob("SHARE", 0.005), kPay = knob("PAY", 0.5);

// A free place in a pool, or else one that has gone unused since the hand last passed it.
int make_room(std::vector<bool>& is_used, int& hand, int capacity) {
  if (size_of(is_used) < capacity) return is_used.push_back(true), size_of(is_used) - 1;
  for (hand = (hand + 1) % capacity; is_used[hand]; hand = (hand + 1) % capacity)
    is_used[hand] = false;
  return hand;
}

}  // namespace

Search::Search(Chain& chain, Settings settings)
    : chain_(chain), settings_(settings), lessons_(chain.nodes.size()) {
  dropped_bits_ =
      settings.cache_error > 1e-15 ? std::min(30, 50 + std::ilogb(settings.cache_error)) : 0;
  for (Node& node : chain.nodes) node.learnt = {};
  const Node& root = chain.nodes[0];
  Weights unit{{0, 1}};
  Interval mass;
  find_point(0, unit, {root.lower.vectors.at(0, 0), root.corners[0]}, root.lower.plans[0], mass);
}

int Search::n_options(const Point& point) const {
  return chain_.nodes[point.node].last_choice - chain_.nodes[point.node].first_choice;
}

const Choice& Search::choice_of(const Point& point, int option) const {
  return chain_.choices[chain_.nodes[point.node].first_choice + option - point.first_option];
}

Weights& Search::weights_of(const Point& point) {
  weights_.assign(point.weights, point.weights + point.n_weights);
  return weights_;
}

// The value is monotone and homogeneous in the weights, so a point that is nearly proportional to
// them bounds them truly, through the least and the greatest ratio.
int Search::find_point(int node, Weights& weights, Interval bounds, int plan, Interval& mass) {
  double total = 0;
  for (const Weight& weight : weights) total += weight.value;
  uint64_t hash = node;
  for (Weight& weight : weights) {
    weight.value /= total;
    uint64_t bits;
    std::memcpy(&bits, &weight.value, sizeof bits);
    hash = mix(hash + weight.state, (bits + (1ull << dropped_bits_ >> 1)) >> dropped_bits_);
  }
  Interval ratios;
  const auto matches = [&](int index) {
    const Point& point = points_[index];
    if (point.node != node || point.n_weights != size_of(weights)) return false;
    ratios = {kInfinity, 0};
    for (int i = 0; i < point.n_weights; ++i) {
      if (point.weights[i].state != weights[i].state) return false;
      const double ratio = weights[i].value / point.weights[i].value;
      ratios = {std::min(ratios.lower, ratio), std::max(ratios.upper, ratio)};
    }
    return ratios.gap() <= settings_.cache_error;
  };
  const int fresh = size_of(points_);
  const int index = settings_.cache ? cache_.find_or_add(hash, fresh, matches) : fresh;
  if (index != fresh) {
    mass = {total * ratios.lower, total * ratios.upper};
    return ++n_cache_hits, index;
  }
  if (arena_.empty() || arena_.back().size() + weights.size() > arena_.back().capacity())
    arena_.emplace_back().reserve(std::max<size_t>(weights.size(), 1 << 16));
  const Weight* stored =
      &*arena_.back().insert(arena_.back().end(), weights.begin(), weights.end());
  points_.push_back(
      {node, size_of(weights), stored, {bounds.lower / total, bounds.upper / total}, plan});
  mass = {total, total};
  return index;
}

void Search::expand(const Point& point, int index, Meter& meter) {
  const Choice& choice = choice_of(point, index);
  chain_.push(choice, weights_of(point), images_, meter);
  const int first_edge = size_of(edges_);
  for (int outcome = choice.first_outcome; outcome < choice.last_outcome; ++outcome) {
    const Weights& image = images_[outcome - choice.first_outcome];
    if (image.empty()) continue;
    const Node& target = chain_.nodes[chain_.outcomes[outcome].target];
    const Columns::Best best = target.lower.vectors.best(image, meter);
    double upper = best.value * (1 + target.slack);
    if (!target.is_solved) upper = target.upper.best(image, meter).value;
    edges_.push_back({{best.value, upper}, outcome, target.lower.plans[best.column]});
  }
  options_[index].first_edge = first_edge;
  options_[index].n_edges = size_of(edges_) - first_edge;
  ++n_expansions;
  meter.spend(100 + 30 * options_[index].n_edges);
}

// Gives a point to each edge that a pass at this level will follow.
void Search::link(const Point& point, int index, double level, Meter& meter) {
  const Choice& choice = choice_of(point, index);
  bool is_pushed = false;
  for (int i = 0; i < options_[index].n_edges; ++i) {
    Edge& edge = edges_[options_[index].first_edge + i];
    if (edge.point >= 0 || edge.bounds.gap() <= level) continue;
    const int node = chain_.outcomes[edge.outcome].target;
    const Node& target = chain_.nodes[node];
    if (target.is_solved && edge.bounds.gap() <= edge.bounds.lower * (target.slack + 1e-15))
      continue;
    if (!std::exchange(is_pushed, true)) chain_.push(choice, weights_of(point), images_, meter);
    Weights& image = images_[edge.outcome - choice.first_outcome];
    edge.point = find_point(node, image, edge.bounds, edge.plan, edge.mass);
    meter.spend(300 + 15 * image.size());
  }
}

// Passes the bounds of an option's edges up to the option and its point.
void Search::update(Point& point, int index) {
  Option& option = options_[index];
  Interval sum{0, 0};
  auto edge = edges_.begin() + option.first_edge;
  for (int i = 0; i < option.n_edges; ++i, ++edge) {
    if (edge->point >= 0) {
      const Interval& bounds = points_[edge->point].bounds;
      edge->bounds.lower = std::max(edge->bounds.lower, edge->mass.lower * bounds.lower);
      edge->bounds.upper = std::min(edge->bounds.upper, edge->mass.upper * bounds.upper);
    }
    sum = {sum.lower + edge->bounds.lower, sum.upper + edge->bounds.upper};
  }
  option.bounds = {sum.lower, std::min(option.bounds.upper, sum.upper)};
  const bool minimises = chain_.nodes[point.node].minimises;
  const auto pick = [&](double a, double b) { return minimises ? std::min(a, b) : std::max(a, b); };
  Interval best = option.bounds;
  for (int i = point.first_option; i < point.first_option + n_options(point); ++i)
    best = {pick(best.lower, options_[i].bounds.lower), pick(best.upper, options_[i].bounds.upper)};
  point.bounds = {std::max(point.bounds.lower, best.lower),
                  std::min(point.bounds.upper, best.upper)};
}

// Tightens a point's bounds by the strategies and the values of the other points at its node.
void Search::consult(Point& point, double level, Meter& meter) {
  const Node& node = chain_.nodes[point.node];
  Lessons& lessons = lessons_[point.node];
  const Weights& weights = weights_of(point);
  const Columns::Best best = node.learnt.vectors.best(weights, meter);
  if (best.value > point.bounds.lower) {
    point.bounds.lower = best.value, point.plan = node.learnt.plans[best.column];
    lessons.lower_used[best.column] = true;
  }
  if (kNoHull || lessons.hull.size() == 0 || point.bounds.gap() <= level) return;
  cover.start(weights, chain_.nodes[point.node].corners.data());
  const double upper = cover.minimise(lessons.hull, point.bounds.lower + level, meter);
  if (upper >= point.bounds.upper) return;
  point.bounds.upper = upper;
  for (int column : cover.basis()) lessons.hull_used[column] = true;
}

void Search::teach(int index, double level, Meter& meter) {
  Point& point = points_[index];
  Node& node = chain_.nodes[point.node];
  Lessons& lessons = lessons_[point.node];
  if (lessons.hull.size() == 0) lessons.hull = node.learnt.vectors = Columns(node.width);
  const int room = std::max(16, 500'000 / node.width);
  std::vector<double> vector(node.width);
  int& column = point.hull_column;
  if (column < 0 || lessons.hull_points[column] != index) {
    column = make_room(lessons.hull_used, lessons.hull_hand, std::min(kHull, room));
    for (const Weight& weight : weights_of(point)) vector[weight.state] = weight.value;
    lessons.hull.set(column, vector.data());
    lessons.hull_points.resize(lessons.hull.size());
    lessons.hull_points[column] = index;
    meter.spend(50 + 8 * node.width);
  }
  lessons.hull.cost(column) = point.bounds.upper;

  if (kNoLower) return;
  const double known = node.learnt.vectors.best(weights_of(point), meter).value;
  if (known >= point.bounds.lower - level / 4) return;
  int option = point.first_option;
  for (int i = option; i < point.first_option + n_options(point); ++i)
    if (options_[i].bounds.lower > options_[option].bounds.lower) option = i;
  std::vector<int> plan;
  chain_.back_up(choice_of(point, option), weights_, vector, plan, meter);
  double value = 0;
  for (const Weight& weight : weights_) value += weight.value * vector[weight.state];
  if (value <= known) return;
  const int place = make_room(lessons.lower_used, lessons.lower_hand, std::min(kLower, room));
  node.learnt.vectors.set(place, vector.data());
  node.learnt.plans.resize(node.learnt.vectors.size());
  node.learnt.plans[place] = chain_.plans.intern(plan);
}

void Search::enter(int index, double level, Meter& meter) {
  Point& point = points_[index];
  const Node& node = chain_.nodes[point.node];
  if (point.bounds.gap() <= level || point.level <= level * 1.5) return;
  if (node.is_solved) {
    const Columns::Best best = node.lower.vectors.best(weights_of(point), meter);
    if (best.value > point.bounds.lower)
      point.bounds.lower = best.value, point.plan = node.lower.plans[best.column];
    point.bounds.upper = std::min(point.bounds.upper, best.value * (1 + node.slack));
    point.level = 0;
    return;
  }
  // Lessons are learnt and consulted at a node for as long as they save more work than they cost.
  Lessons& lessons = lessons_[point.node];
  if (settings_.bounds && lessons.credit >= 0) {
    const int64_t before = meter.work;
    consult(point, level, meter);
    lessons.credit -= meter.work - before;
    if (point.bounds.gap() <= level) return void(lessons.credit += kPay * lessons.pass_work);
  }
  if (point.first_option < 0) {
    point.first_option = size_of(options_);
    for (int i = 0; i < n_options(point); ++i) {
      double upper = 0;
      for (int j = 0; j < point.n_weights; ++j)
        upper += point.weights[j].value * node.upper.at(i, point.weights[j].state);
      options_.push_back({{0, upper}});
    }
    meter.spend(n_options(point) * (20 + point.n_weights));
  }
  stack_.push_back({index, level, meter.work});
}

void Search::leave(const Frame& frame, Meter& meter) {
  Point& point = points_[frame.point];
  point.level = frame.level;
  Lessons& lessons = lessons_[point.node];
  const double work = double(meter.work - frame.entry_work);
  lessons.pass_work += (work - lessons.pass_work) / 16;
  lessons.credit += kShare * work;
  const Node& node = chain_.nodes[point.node];
  if (!settings_.bounds || !node.is_convex || node.width == 1 || lessons.credit < 0) return;
  const int64_t before = meter.work;
  teach(frame.point, frame.level, meter);
  lessons.credit -= meter.work - before;
}

// Starts a pass through the option that holds the gap open. Returns false if none needs one.
bool Search::choose(Frame& frame, Meter& meter) {
  Point& point = points_[frame.point];
  const bool minimises = chain_.nodes[point.node].minimises;
  const auto promise = [&](int i) {
    if (!settings_.bounds) return options_[i].level;
    return minimises ? -options_[i].bounds.lower : options_[i].bounds.upper;
  };
  while (!settings_.bounds || point.bounds.gap() > frame.level) {
    int best = point.first_option;
    for (int i = best; i < point.first_option + n_options(point); ++i)
      if (promise(i) > promise(best)) best = i;
    Option& option = options_[best];
    meter.spend(60 + 4 * n_options(point) + 20 * option.n_edges);
    if (option.first_edge < 0) {
      expand(point, best, meter);
      update(point, best);
      continue;
    }
    if (option.level <= frame.level) break;
    frame.option = best, frame.edge = 0;
    frame.option_level = std::max(frame.level, std::min(option.level, option.bounds.gap()) / kStep);
    link(point, best, frame.option_level, meter);
    update(point, best);
    return true;
  }
  return false;
}

bool Search::improve(double goal, int64_t until, Meter& meter) {
  while (root_bounds().gap() > goal && meter.work < until) {
    if (stack_.empty()) {
      level_ = std::min(level_, root_bounds().gap()) / kStep;
      if (level_ <= root_bounds().upper * 1e-40) return false;
      enter(0, level_, meter);
      continue;
    }
    Frame& frame = stack_.back();
    if (frame.option < 0 && !choose(frame, meter)) {
      leave(frame, meter);
      stack_.pop_back();
      continue;
    }
    Option& option = options_[frame.option];
    if (frame.edge == option.n_edges) {
      option.level = frame.option_level;
      update(points_[frame.point], std::exchange(frame.option, -1));
      continue;
    }
    const Edge& edge = edges_[option.first_edge + frame.edge++];
    meter.spend(30);
    if (edge.point >= 0 && edge.bounds.gap() > frame.option_level)
      enter(edge.point, frame.option_level / edge.mass.upper, meter);
  }
  for (auto frame = stack_.rbegin(); frame != stack_.rend(); ++frame)
    if (frame->option >= 0) update(points_[frame->point], frame->option);
  return true;
}

int Search::root_plan() {
  constexpr int kUnknown = -2;
  std::vector<int> plans(points_.size(), kUnknown), pending{0}, steps;
  while (!pending.empty()) {
    const int index = pending.back();
    const Point& point = points_[index];
    // The options that earn the lower bound: one for the maximiser, all against the minimiser.
    const bool minimises = chain_.nodes[point.node].minimises;
    int first = point.first_option, last = first < 0 ? first : first + n_options(point);
    const auto earns = [&](int i) {
      return options_[i].first_edge >= 0 && options_[i].bounds.lower >= point.bounds.lower;
    };
    if (minimises) {
      for (int i = first; i < last; ++i)
        if (!earns(i)) last = first;
    } else {
      while (first < last && !earns(first)) ++first;
      last = std::min(last, first + 1);
    }
    steps.clear();
    for (int i = first; i < last && plans[index] == kUnknown; ++i) {
      for (int j = 0; j < options_[i].n_edges; ++j) {
        const Edge& edge = edges_[options_[i].first_edge + j];
        const bool by_point =
            edge.point >= 0 &&
            edge.mass.lower * points_[edge.point].bounds.lower >= edge.bounds.lower;
        if (by_point && plans[edge.point] == kUnknown) pending.push_back(edge.point);
        steps.insert(steps.end(), {edge.outcome, by_point ? plans[edge.point] : edge.plan});
      }
    }
    if (pending.back() != index) continue;
    if (plans[index] == kUnknown)
      plans[index] = first == last ? point.plan : chain_.plans.intern(steps);
    pending.pop_back();
  }
  return plans[0];
}
