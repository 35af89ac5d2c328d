// The upper bound: a graph whose nodes are points, and whose edges remember how each next belief
// was interpolated. That graph is a small optimistic model of the POMDP. Random walks through it
// back values up without any search, and the edges that they often cross become points themselves.
#pragma once

#include "lower.hpp"
#include "points.hpp"

namespace anytime {

class UpperBound {
 public:
  // `floor` is below the value of any policy; `negligible` is the mass that a point may drop.
  UpperBound(const Model& model, double floor, double negligible, uint64_t seed, Stop stop);
  UpperBound(const UpperBound&) = delete;
  double value() const;
  int n_points() const { return points_.size(); }
  // Walks until the work count reaches `until`, and returns the paths of the last few walks.
  std::vector<Path> explore(double until, size_t n_paths);
  // Forgets the edges and table entries of points last used before this work count.
  void prune(double before);

  Meter meter;
  double resolution = 0;         // the least gain that matters
  std::vector<VectorSet> lower;  // a copy of the lower bound, to steer by

 private:
  struct Mixture {
    Entries terms;
    std::vector<double> rest;  // [action]: the value of corners that are not listed
    Entry stand_in{-1, 0};     // one of those corners, and the mass of them all
  };
  struct Edge {
    int child;  // among the branches of the action
    double probability;
    int point = -1;         // the next belief itself, once it is a point
    std::vector<double> q;  // [next action]
    std::vector<Mixture> mixtures;
    int action = 0, mixture = 0;  // the next action with the largest q, and its best mixture
    double lower = 0, error_share = 1, credit = 0;

    double gap() const { return std::max(0.0, q[action] - lower); }
  };
  struct Backup {  // of one action at one point
    double reward;
    std::vector<Edge> edges;
    double visits = 0, next_search = 0;
    bool is_measured = false;
  };
  struct Node {
    std::vector<std::unique_ptr<Backup>> backups;  // by action, made on first use
    double lower = -INFINITY;
  };

  Path walk();
  Backup& backup_of(int point, int action);
  void search(int point, int action, Backup& backup);
  void interpolate(Edge& edge, const Belief& belief, double visits);
  void add_mixture(Edge& edge, Entries terms, bool lists_corners);
  void measure(int point, int action, Backup& backup);
  void expand(int point, int action, Edge& edge);
  void evaluate(Edge& edge);
  void update(int point, int action);
  int settle(int point);
  int best_action(int point) const;

  const Model& model_;
  double floor_, negligible_;
  Random random_;
  Updater updater_;
  Points points_;
  std::deque<Node> nodes_;  // by point
  int root_;
  std::vector<double> sum_;
};

}  // namespace anytime
