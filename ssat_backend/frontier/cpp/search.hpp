// Branch and bound over weight vectors, from the root toward the solved nodes.
//
// A pass at a *level* follows the most promising choice wherever an outcome's share of the gap
// exceeds that level. Lowering the level step by step refutes bad choices by their likely outcomes
// alone, and never enters outcomes too unlikely to matter. Solved vectors teach their neighbours,
// as in heuristic search value iteration (Smith and Simmons 2004).
#pragma once

#include <deque>

#include "chain.hpp"

class Search {
 public:
  struct Settings {
    bool cache, bounds;
    double cache_error;  // the relative difference up to which vectors count as equal
  };
  struct Interval {
    double lower, upper;
    double gap() const { return upper - lower; }
  };

  Search(Chain& chain, Settings settings);

  // Works until the gap at the root is at most `goal` or the meter reads `until`. Returns false
  // if no further pass can narrow it.
  bool improve(double goal, int64_t until, Meter& meter);
  Interval root_bounds() const { return points_[0].bounds; }
  int root_plan();

  int64_t n_expansions = 0, n_cache_hits = 0;
  Cover cover;

 private:
  struct Point {  // a normalised weight vector at a node
    int node, n_weights;
    const Weight* weights;
    Interval bounds;
    int plan = kNoPlan;  // earns the lower bound, unless one of the options does
    int first_option = -1, hull_column = -1;
    double level = kInfinity;  // of the last complete pass
  };
  struct Option {  // a choice at a point
    Interval bounds;
    int first_edge = -1, n_edges = 0;
    double level = kInfinity;
  };
  struct Edge {  // an outcome of an option
    Interval bounds;
    int outcome, plan, point = -1;
    Interval mass{0, 0};  // the weights after it lie between these multiples of the point's
  };
  struct Frame {  // a pass through a point, at one of its options
    int point;
    double level;
    int64_t entry_work;
    int option = -1, edge = 0;
    double option_level = 0;
  };
  struct Lessons {  // what the points of a node have taught it
    Columns hull;
    std::vector<int> hull_points;
    std::vector<bool> hull_used, lower_used;
    int hull_hand = 0, lower_hand = 0;
    double credit = 0, pass_work = 0;
  };

  int find_point(int node, Weights& weights, Interval bounds, int plan, Interval& mass);
  Weights& weights_of(const Point& point);
  void enter(int point, double level, Meter& meter);
  void leave(const Frame& frame, Meter& meter);
  bool choose(Frame& frame, Meter& meter);
  void expand(const Point& point, int option, Meter& meter);
  void link(const Point& point, int option, double level, Meter& meter);
  void update(Point& point, int option);
  void consult(Point& point, double level, Meter& meter);
  void teach(int point, double level, Meter& meter);
  int n_options(const Point& point) const;
  const Choice& choice_of(const Point& point, int option) const;

  Chain& chain_;
  Settings settings_;
  int dropped_bits_;
  double level_ = kInfinity;
  std::deque<Point> points_;
  std::deque<Option> options_;
  std::deque<Edge> edges_;
  std::vector<Weights> arena_;
  std::vector<Lessons> lessons_;
  std::vector<Frame> stack_;
  HashIndex cache_;
  Weights weights_;
  std::vector<Weights> images_;
};
