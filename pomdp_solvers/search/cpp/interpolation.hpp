// The best upper bound that a step's points give at another belief.
//
// Write the belief as a sum of multiples of points, plus a remainder. The value is at most the same
// sum of the points' values, plus the remainder at the informed bound where it is positive and at
// the worst value where it is negative. The sawtooth bound (Hauskrecht 2000) takes one point and no
// negative remainder. Here an LP chooses the multiples, taking in points as it needs them; its
// answer is applied to the original numbers, so an inaccurate one is still a true bound.
#pragma once

#include "search/cpp/bounds.hpp"
#include "search/cpp/covering.hpp"

namespace pomdp {

class Interpolation {
 public:
  double work = 0;  // of the latest call

  explicit Interpolation(int n_states) : place_(n_states, -1) {}

  // Bounds an action's value, and stops once that is shown to be at most `target` or cannot be.
  // `is_same_belief` says that only the action differs from the call before.
  double bound(const UpperBound& known, Belief belief, bool is_same_belief, int action,
               double target, double scan_work, double tolerance) {
    known_ = &known, action_ = action, work = 100 + 6 * belief.size;
    if (!is_same_belief) begin(belief);
    const int size = belief.size;
    double informed = 0;
    for (int k = 0; k < size; ++k) {
      vector_[k] = tops_[k] = known.informed.at(action, states_[k]);
      ranges_[k] = std::max(tops_[k] - known.worst[states_[k]], 0.0);
      informed += belief.weights[k] * tops_[k];
    }
    for (int i = 0; i < pool_.size(); ++i) pool_.at(i, size) = offset(members_[i]);
    program_.start(size, belief.weights, ranges_.data());
    for (int round = 0; solve_pool(tolerance) && round < kMostScans; ++round) {
      const double value = informed - program_.objective();
      if (value <= target) break;
      const double excess = scan(scan_work, tolerance);
      if (excess <= tolerance || value - excess > target) break;
      for (const Candidate& candidate : candidates_) enlist(candidate);
    }
    return certified(belief);
  }

 private:
  struct Candidate {
    double excess;
    int group, index;
    double outside;  // what its states outside the belief's support are worth at worst
  };

  void begin(Belief belief) {
    for (const int state : states_) place_[state] = -1;
    states_.assign(belief.states, belief.states + belief.size);
    order_.clear();
    for (int k = 0; k < belief.size; ++k) {
      place_[states_[k]] = k;
      if (known_->shelves[states_[k]].first >= 0) order_.emplace_back(-belief.weights[k], k);
    }
    std::sort(order_.begin(), order_.end());
    for (auto* numbers : {&tops_, &ranges_, &row_, &vector_}) numbers->assign(belief.size + 1, 1.0);
    pool_.reset(belief.size + 1), members_.clear();
    count_to(belief.size);
    work += 10 * order_.size();
  }

  void count_to(int last) {
    while (int(counting_.size()) <= last) counting_.push_back(int(counting_.size()));
  }

  double offset(const Candidate& point) const {
    const UpperBound::Group& group = known_->groups[point.group];
    return point.outside - group.points.at(point.index, int(group.states.size()) + action_);
  }

  void enlist(Candidate point) {
    const UpperBound::Group& group = known_->groups[point.group];
    std::fill(row_.begin(), row_.end(), 0.0);
    for (int k = 0; k < int(group.states.size()); ++k) {
      const int state = group.states[k];
      const double weight = group.points.at(point.index, k);
      if (place_[state] >= 0) {
        row_[place_[state]] = weight;
      } else {
        point.outside += weight * known_->worst[state];
      }
    }
    row_.back() = offset(point);
    pool_.push(row_.data()), members_.push_back(point);
    work += 20 + 4 * group.states.size();
  }

  // Finds the vector that is highest at the belief among those that the pool's points allow.
  bool solve_pool(double tolerance) {
    const int size = int(states_.size());
    for (int left = 2 * pool_.size(); left > 0; --left) {
      const Best worst = pool_.best({counting_.data(), vector_.data(), size + 1});
      work += 20 + pool_.n_blocks() * (size + 3);
      if (worst.value <= tolerance) break;
      for (int k = 0; k < size; ++k) row_[k] = pool_.at(worst.index, k);
      const int n_pivots = program_.add_row(row_.data(), worst.value, worst.index, tolerance);
      work += (n_pivots + 1) * (50 + (size + 8) * (program_.n_basic() + 16) / 4);
      if (!n_pivots) return false;
      program_.solution(vector_.data());
      for (int k = 0; k < size; ++k) vector_[k] = tops_[k] - vector_[k];
    }
    return true;
  }

  // Gathers the points at which that vector is most above the known value; returns by how much.
  double scan(double most_work, double tolerance) {
    const double last_work = work + most_work;
    double most = 0;
    candidates_.clear();
    for (auto shelf = order_.begin(); shelf != order_.end() && work < last_work; ++shelf) {
      int number = known_->shelves[states_[shelf->second]].first;
      for (; number >= 0 && work < last_work; number = known_->groups[number].next) {
        const UpperBound::Group& group = known_->groups[number];
        const int size = int(group.states.size());
        count_to(size), weights_.resize(size + 1);
        for (int k = 0; k < size; ++k) {
          const int state = group.states[k];
          weights_[k] = place_[state] >= 0 ? vector_[place_[state]] : known_->worst[state];
        }
        counting_[size] += action_, weights_[size] = -1;  // less the action's known value
        const auto lanes = group.points.best_by_lane({counting_.data(), weights_.data(), size + 1});
        counting_[size] = size;
        for (const Best& best : lanes)
          if (best.value > std::max(tolerance, most / 8)) {
            candidates_.push_back({best.value, number, best.index, 0});
            most = std::max(most, best.value);
          }
        work += 30 + 2 * size + group.points.n_blocks() * (size + 3);
      }
    }
    if (candidates_.size() > kMostTaken) {
      std::nth_element(candidates_.begin(), candidates_.begin() + kMostTaken, candidates_.end(),
                       [](const Candidate& a, const Candidate& b) { return a.excess > b.excess; });
      work += 10 * candidates_.size();
      candidates_.resize(kMostTaken);
    }
    return most;
  }

  double certified(Belief belief) {
    std::copy_n(belief.weights, belief.size, row_.begin());
    double value = 0, total = 0;
    program_.for_each_binding([&](int i, double multiple) {
      for (int k = 0; k < belief.size; ++k) row_[k] -= multiple * pool_.at(i, k);
      value -= multiple * pool_.at(i, belief.size), total += multiple;
    });
    for (int k = 0; k < belief.size; ++k)
      value += row_[k] * (row_[k] > 0 ? tops_[k] : known_->worst[states_[k]]);
    return total < kMostMultiples ? value : kInfinity;
  }

  static constexpr int kMostScans = 8;
  static constexpr std::size_t kMostTaken = 8;  // from one scan
  static constexpr double kMostMultiples = 16;  // more would magnify rounding in the points' values
  const UpperBound* known_ = nullptr;
  int action_ = 0;
  Covering program_;
  VectorTable pool_;  // the points taken in, on the belief's support, each with its `offset`
  std::vector<Candidate> members_, candidates_;
  std::vector<int> states_, place_;  // the belief's support, and each state's place in it or -1
  std::vector<int> counting_;        // 0, 1, 2...
  std::vector<std::pair<double, int>> order_;   // the places that have a shelf, likeliest first
  std::vector<double> tops_, ranges_, vector_;  // by place, with a last 1 that picks up the offset
  std::vector<double> row_, weights_;
};

}  // namespace pomdp
