// Beliefs with upper bounds on their Q-values, and interpolation between them. Q is convex in the
// belief for each action, so any way to write a belief as a mixture of points bounds it. The first
// points are the corners (certain beliefs); sawtooth mixes them with one more point, and a linear
// program with several (Poupart, Kim and Kim 2011).
#pragma once

#include <deque>
#include <unordered_map>

#include "packing.hpp"
#include "table.hpp"

namespace anytime {

struct Point {
  Belief belief;
  int column = -1;       // in its block's table, if it is on offer for interpolation
  double last_used = 0;  // by the work count
};

class Points {
 public:
  Points(const Model& model, Meter& meter);
  int size() const { return int(points_.size()); }
  int corner(int block, int state) const { return shelves_[block].first_corner + state; }
  bool is_corner(int point) const { return point < n_corners_; }
  const Belief& belief(int point) const { return points_[point].belief; }
  const double* q(int point) const { return &q_[size_t(point) * model_.n_actions]; }

  int find(const Belief& belief) const;  // a point that is all but equal, or -1
  int add(Belief belief, const std::vector<double>& q);
  void tighten(int point, int action, double value);
  void use(int point);
  // Withdraws from interpolation the points that were last used before this work count.
  void prune(double before);
  double last_used(int point) const { return points_[point].last_used; }

  // Interpolation: name the belief, offer any points known to be good, and ask for mixtures.
  void aim_at(const Belief& belief);
  void offer(int point);
  Entries best_mixture(int action, int rounds, double tolerance);
  // Shrinks the weights until the points fit under the belief, and returns the corners left over.
  Entries remainder(Entries& mixture);

 private:
  struct Shelf {
    int first_corner;
    Table table;
    std::vector<int> points;
    std::vector<std::vector<float>> gains;  // [action][column]: how far below the corners
    double work_since_refresh = 0;
  };

  double gain(int point, int action) const;
  void shelve(int point);
  void refresh(Shelf& shelf);

  const Model& model_;
  Meter& meter_;
  int n_corners_ = 0;
  std::deque<Point> points_;
  std::vector<double> q_;  // [point][action]
  std::vector<Shelf> shelves_;
  std::unordered_map<uint64_t, int> by_hash_;

  Belief target_;
  std::vector<int> row_of_;     // by state of the target's block, or -1
  Entries offered_;             // by column of the program: the point and how often it fits
  Table::Scores fits_, costs_;  // by column of the table
  bool is_scanned_ = false;
  Packing packing_;
};

}  // namespace anytime
