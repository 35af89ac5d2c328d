// Counts work, in units of roughly a nanosecond, and asks now and then whether to stop.
#pragma once

#include <cmath>
#include <functional>

namespace pomdp {

struct Stopped {};

class Meter {
 public:
  // Budgets are in work, so they end at the same place in every run. `should_stop` is told it too.
  explicit Meter(std::function<bool(double)> should_stop, double budget = HUGE_VAL)
      : should_stop_(std::move(should_stop)), budget_(budget) {}

  double work() const { return work_; }
  void add(double work) { work_ += work; }

  bool is_stopped() {
    if (!stopped_ && work_ >= next_poll_) {
      next_poll_ = work_ + kWorkBetweenPolls;
      stopped_ = should_stop_(work_);
    }
    return stopped_ || work_ >= budget_;
  }

 private:
  static constexpr double kWorkBetweenPolls = 2e6;
  std::function<bool(double)> should_stop_;
  double budget_, work_ = 0, next_poll_ = kWorkBetweenPolls;
  bool stopped_ = false;
};

}  // namespace pomdp
