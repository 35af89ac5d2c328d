// Work is counted in rough nanoseconds. Budgets use the count and never the clock, so that runs
// repeat exactly.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

template <class Sequence>
int size_of(const Sequence& sequence) {
  return static_cast<int>(sequence.size());
}

struct Stopped {};

struct Meter {
  std::function<bool(int64_t)> should_stop;  // is given the work so far
  int64_t work = 0, next_poll = 0;
  int64_t interval = 4'000'000;

  void spend(int64_t amount) {
    work += amount;
    if (work < next_poll) return;
    next_poll = work + interval;
    if (should_stop(work)) throw Stopped();
  }
};
