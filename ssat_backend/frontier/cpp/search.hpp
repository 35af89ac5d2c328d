// Branch and bound over weight vectors, from the root toward the solved nodes.
//
// A pass at a *level* follows the most promising choice wherever an outcome's share of the gap
// exceeds that level. Lowering the level step by step refutes bad choices by their likely outcomes
// alone, and never enters outcomes too unlikely to matter. Solved vectors teach their neighbours,
// as in heuristic search value iteration (Smith and Simmons 2004).
#pragma once

#include "chain.hpp"
#include "cover.hpp"

class Search {
 public:
  struct Settings {
    bool cache, bounds;
    double cache_error;  // the relative difference up to which vectors count as equal
  };
  struct Interval {
    double lower, upper;
    double gap() const { return upper - lower; }
    void operator+=(Interval other) { lower += other.lower, upper += other.upper; }
  };

  Search(Chain& chain, Settings settings);

  // Works until the gap at the root is at most `goal` or the meter reads `until`. Returns false
  // if no further pass can narrow it.
  bool improve(double goal, int64_t until, Meter& meter);
  Interval root_bounds() const { return points_[0]->bounds; }
  int root_plan();

  int64_t n_expansions = 0, n_cache_hits = 0;
  Cover cover;

 private:
  struct Point;
  struct Edge {  // an outcome of an option whose target was not solved at the time
    Interval bounds;
    int outcome, plan;
    Point* point = nullptr;
    Interval mass{0, 0};  // the weights after it lie between these multiples of the point's
  };
  struct Option {  // a choice at a point
    Interval bounds;
    Interval settled{0, -1};  // the sum over the outcomes that have no edge
    Slice<Edge> edges{};
    double level = kInfinity;  // of the last complete pass

    bool is_expanded() const { return settled.upper >= 0; }
  };
  struct Point {  // a normalised weight vector at a node
    Interval bounds;
    Weights weights;
    int node;
    int plan;  // earns the lower bound, unless one of the options does
    int hull_column = -1;
    double level = kInfinity;
    Slice<Option> options{};
  };
  struct Frame {  // a pass through a point, at one of its options
    Point* point;
    double level;
    int64_t entry_work;
    Option* option = nullptr;
    Edge* edge = nullptr;
    double option_level = 0;
  };
  struct Pool {  // keeps count for vectors that the points of a node have taught it
    std::vector<bool> is_used;
    int hand = 0;
    double credit = 0;  // the work that may yet be spent on it

    int make_room(int capacity);
    template <class Job>
    void afford(Meter& meter, Job job);
  };
  struct Lessons {
    Pool lower, upper;
    Columns hull;  // points, at the cost of their upper bounds
    std::vector<const Point*> hull_points;
    double pass_work = 0;  // a running mean
  };

  void find_point(int node, Weights weights, Edge& edge);
  void enter(Point& point, double level, Meter& meter);
  bool choose(Frame& frame, Meter& meter);
  void expand(const Point& point, Option& option, Meter& meter);
  void link(const Point& point, Option& option, double level, Meter& meter);
  void update(Point& point, Option& option);
  bool is_closed_by_lessons(Point& point, double level, Meter& meter);
  void teach(const Frame& frame, Meter& meter);
  void teach_value(Point& point, Meter& meter);
  void teach_strategy(const Point& point, double level, Meter& meter);
  Slice<Option> earning_options(const Point& point) const;
  Choice& choice_of(const Point& point, const Option& option) const;

  Chain& chain_;
  Settings settings_;
  int hashed_bits_;
  double level_ = kInfinity;
  Arena<Weight> weight_store_;
  Arena<Edge> edge_store_;
  Arena<Option> option_store_;
  Arena<Point> point_store_;
  std::vector<Point*> points_;
  HashIndex cache_;
  std::vector<Lessons> lessons_;
  std::vector<Frame> stack_;
  std::vector<Weight> weights_;
  std::vector<Edge> edges_;
  std::vector<Option> options_;
  std::vector<double> products_;
};
