// What the points of a node teach each other. By convexity, a strategy found for one point bounds
// all others from below, and the values of the points bound their mixtures from above.
#include "search.hpp"

namespace {

// Lessons help some formulas a great deal and others not at all. So a node may spend on them a
// share of the work below it, and a larger share of the work that they save.
constexpr double kLowerShare = 0.05, kUpperShare = 0.005;
constexpr double kLowerPay = 0.5, kUpperPay = 0.25;
constexpr int kLowerCapacity = 512, kUpperCapacity = 2048;

int capacity(int most, const Node& node) { return std::clamp(500'000 / node.width, 16, most); }

}  // namespace

// A free place, or else one that has gone unused since the hand last passed it.
int Search::Pool::make_room(int capacity) {
  if (size_of(is_used) < capacity) return is_used.push_back(true), size_of(is_used) - 1;
  for (hand = (hand + 1) % capacity; is_used[hand]; hand = (hand + 1) % capacity)
    is_used[hand] = false;
  return hand;
}

template <class Job>
void Search::Pool::afford(Meter& meter, Job job) {
  if (credit < 0) return;
  const int64_t before = meter.work;
  job();
  credit -= meter.work - before;
}

bool Search::is_closed_by_lessons(Point& point, double level, Meter& meter) {
  const Node& node = chain_.nodes[point.node];
  Lessons& lessons = lessons_[point.node];
  if (lessons.pass_work == 0) return false;
  lessons.lower.afford(meter, [&] {
    const Columns::Best best = node.learnt.vectors.best(point.weights, meter);
    if (best.value <= point.bounds.lower) return;
    point.bounds.lower = best.value, point.plan = node.learnt.plans[best.column];
    lessons.lower.is_used[best.column] = true;
  });
  if (point.bounds.gap() <= level)
    return lessons.lower.credit += kLowerPay * lessons.pass_work, true;
  lessons.upper.afford(meter, [&] {
    cover.start(point.weights, node.corners.data());
    const double upper = cover.minimise(lessons.hull, point.bounds.lower + level, meter);
    if (upper >= point.bounds.upper) return;
    point.bounds.upper = upper;
    for (int column : cover.basis()) lessons.upper.is_used[column] = true;
  });
  if (point.bounds.gap() > level) return false;
  return lessons.upper.credit += kUpperPay * lessons.pass_work, true;
}

void Search::teach(const Frame& frame, Meter& meter) {
  Point& point = *frame.point;
  Node& node = chain_.nodes[point.node];
  if (!node.is_convex || node.width == 1) return;
  Lessons& lessons = lessons_[point.node];
  if (lessons.pass_work == 0) lessons.hull = node.learnt.vectors = Columns(node.width);
  const double work = double(meter.work - frame.entry_work) + 1;
  lessons.pass_work += (work - lessons.pass_work) / 16;
  lessons.lower.credit += kLowerShare * work;
  lessons.upper.credit += kUpperShare * work;
  lessons.lower.afford(meter, [&] { teach_strategy(point, frame.level, meter); });
  lessons.upper.afford(meter, [&] { teach_value(point, meter); });
}

void Search::teach_value(Point& point, Meter& meter) {
  const Node& node = chain_.nodes[point.node];
  Lessons& lessons = lessons_[point.node];
  int& column = point.hull_column;
  if (column >= 0 && lessons.hull_points[column] == &point) {
    lessons.hull.cost(column) = point.bounds.upper;
    return;
  }
  column = lessons.upper.make_room(capacity(kUpperCapacity, node));
  std::vector<double> vector(node.width);
  for (const Weight& weight : point.weights) vector[weight.state] = weight.value;
  lessons.hull.set(column, vector.data(), point.bounds.upper);
  lessons.hull_points.resize(lessons.hull.size());
  lessons.hull_points[column] = &point;
  meter.spend(100 + 8 * node.width);
}

void Search::teach_strategy(const Point& point, double level, Meter& meter) {
  Node& node = chain_.nodes[point.node];
  const Slice<Option> earning = earning_options(point);
  if (earning.empty()) return;
  const double known = node.learnt.vectors.best(point.weights, meter).value;
  if (known >= point.bounds.lower - level / 4) return;
  std::vector<double> vector(node.width);
  std::vector<int> plan;
  chain_.back_up(choice_of(point, earning[0]), point.weights, vector, plan, meter);
  double value = 0;
  for (const Weight& weight : point.weights) value += weight.value * vector[weight.state];
  if (value <= known) return;
  const int place = lessons_[point.node].lower.make_room(capacity(kLowerCapacity, node));
  node.learnt.vectors.set(place, vector.data());
  node.learnt.plans.resize(node.learnt.vectors.size());
  node.learnt.plans[place] = chain_.plans.intern(plan);
}
