// Counts work, in units of roughly a nanosecond, and asks now and then whether to stop.
#pragma once

#include <functional>

namespace pomdp {

struct Stopped {};

class Meter {
 public:
  // `should_stop` is told the work so far, so that a budget ends at the same place in every run.
  explicit Meter(std::function<bool(double)> should_stop) : should_stop_(std::move(should_stop)) {}

  double work() const { return work_; }
  void add(double work) { work_ += work; }

  bool is_stopped() {
    if (!stopped_ && work_ >= next_poll_) {
      next_poll_ = work_ + kWorkBetweenPolls;
      stopped_ = should_stop_(work_);
    }
    return stopped_;
  }

 private:
  static constexpr double kWorkBetweenPolls = 2e6;
  std::function<bool(double)> should_stop_;
  double work_ = 0, next_poll_ = kWorkBetweenPolls;
  bool stopped_ = false;
};

}  // namespace pomdp
