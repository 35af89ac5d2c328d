// Work is counted in rough nanoseconds. Budgets use the count and never the clock, so that runs
// repeat exactly.
#pragma once

#include <cstdint>
#include <functional>

#include "storage.hpp"

struct Stopped {};

struct Meter {
  std::function<bool(int64_t)> should_stop;  // is given the work so far
  int64_t work = 0, next_poll = 0;
  int64_t interval = 4'000'000;
  bool has_underflowed = false;  // in any of that work

  void spend(int64_t amount) {
    work += amount;
    if (work < next_poll) return;
    next_poll = work + interval;
    if (should_stop(work)) throw Stopped();
  }
};
