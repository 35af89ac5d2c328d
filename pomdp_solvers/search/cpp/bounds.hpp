// Bounds that hold at every belief of one step.
#pragma once

#include <numeric>

#include "search/cpp/stores.hpp"

namespace pomdp {

// Vectors that plans earn. When it is full, a new one replaces the least used.
struct LowerBound {
  VectorTable vectors;
  std::vector<int> plans;
  std::vector<double> uses;

  void add(const double* vector, int n_states, int plan, double use, int capacity) {
    if (vectors.size() < capacity) {
      vectors.push(vector), plans.push_back(plan), uses.push_back(use);
      return;
    }
    const int i = int(std::min_element(uses.begin(), uses.end()) - uses.begin());
    for (int s = 0; s < n_states; ++s) vectors.at(i, s) = vector[s];
    plans[i] = plan, uses[i] = use;
  }
};

// One informed vector for each action, lowered near beliefs that have been searched (Hauskrecht
// 2000). If belief b contains a share c of point p, then by convexity each action's value at b is
// at least c times as far below its vector as it is known to be at p.
class UpperBound {
 public:
  UpperBound(const double* vectors, int n_actions, int n_states)
      : informed_(vectors, n_actions, n_states) {}

  int n_points() const { return int(points_.size()); }
  int n_blocks() const { return informed_.n_blocks(); }
  double informed(Belief belief) const { return informed_.best(belief).value; }

  // `values` has room for a whole number of blocks.
  WIDEST_INSTRUCTIONS void informed_by_action(Belief belief, double* values) const {
    for (int block = 0; block < n_blocks(); ++block)
      informed_.score(block, belief, values + block * kLanes);
  }

  void lower_corner(int state, const double* by_action) {
    for (int a = 0; a < informed_.size(); ++a)
      informed_.at(a, state) = std::min(informed_.at(a, state), by_action[a]);
    is_stale_ = true;
  }

  int add_point(Belief belief) {
    std::vector<int> order(belief.size);  // heavy states first: they rule a point out soonest
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int j, int k) { return belief.weights[j] > belief.weights[k]; });
    points_.push_back({signature(belief), states_.size(), belief.size});
    for (const int k : order)
      states_.push_back(belief.states[k]), weights_.push_back(belief.weights[k]);
    values_.resize(points_.size() * informed_.size());
    drops_.resize(values_.size());
    return n_points() - 1;
  }

  void set_point(int i, const double* by_action) {
    std::copy_n(by_action, informed_.size(), &values_[std::size_t(i) * informed_.size()]);
    measure_drops(i);
  }

  // Lowers `by_action`, which holds the informed values, using the first `most` points.
  // `dense` is all zeros before and after. Returns the work done.
  double apply_sawtooth(Belief belief, int most, double* by_action, double* dense) {
    for (int i = 0; is_stale_ && i < n_points(); ++i) measure_drops(i);
    is_stale_ = false;
    const int n_actions = informed_.size();
    const int top = int(std::max_element(by_action, by_action + n_actions) - by_action);
    const std::uint64_t absent = ~signature(belief);
    for (int k = 0; k < belief.size; ++k) dense[belief.states[k]] = belief.weights[k];
    scratch_.assign(n_actions, 0.0);
    double work = 2 * most;
    for (int i = 0; i < most; ++i) {
      const Point& point = points_[i];
      const double* drops = &drops_[std::size_t(i) * n_actions];
      if (point.signature & absent || drops[top] <= scratch_[top]) continue;
      double held = 1, needed = 1;  // the share is their ratio
      int k = 0;
      for (; k < point.size && held * drops[top] > needed * scratch_[top]; ++k) {
        const double here = dense[states_[point.start + k]], there = weights_[point.start + k];
        if (here * needed < held * there) held = here, needed = there;
      }
      work += 10 + 2 * k;
      if (k < point.size) continue;
      for (int a = 0; a < n_actions; ++a)
        scratch_[a] = std::max(scratch_[a], held / needed * drops[a]);
    }
    for (int k = 0; k < belief.size; ++k) dense[belief.states[k]] = 0;
    for (int a = 0; a < n_actions; ++a) by_action[a] -= scratch_[a];
    return work;
  }

 private:
  struct Point {
    std::uint64_t signature;
    std::size_t start;
    int size;
  };

  static std::uint64_t signature(Belief belief) {
    std::uint64_t bits = 0;
    for (int k = 0; k < belief.size; ++k)
      bits |= std::uint64_t(1) << (belief.states[k] * 0x9e3779b97f4a7c15 >> 58);
    return bits;
  }

  void measure_drops(int i) {
    const Point& point = points_[i];
    scratch_.resize(n_blocks() * kLanes);
    informed_by_action({&states_[point.start], &weights_[point.start], point.size}, &scratch_[0]);
    const std::size_t first = std::size_t(i) * informed_.size();
    for (int a = 0; a < informed_.size(); ++a) drops_[first + a] = scratch_[a] - values_[first + a];
  }

  VectorTable informed_;
  std::vector<Point> points_;
  std::vector<int> states_;
  std::vector<double> weights_, values_, drops_, scratch_;
  bool is_stale_ = false;
};

}  // namespace pomdp
