// A component of existentials is plain SAT, where one model settles the value. It is solved by
// conflict-driven search with backjumps, saved phases and restarts (Een and Sorensson 2003), on top
// of the current assignment and with the same learned clauses.
#include <algorithm>

#include "propagator.hpp"

namespace prime {

std::optional<bool> Propagator::satisfy(Span<int> variables,
                                        const std::function<bool()>& should_stop) {
  ++statistics_.sat_calls;
  set_scope(variables);
  is_plain_sat_ = true;
  const auto answer = [&](std::optional<bool> result) {
    is_plain_sat_ = false;
    return result;
  };
  // The heap may hold stale and repeated entries; each restart rebuilds it.
  const auto fill_heap = [&] {
    heap_.clear();
    for (int v : variables)
      for (int a = instance_.variables[v].first_atom; a < instance_.variables[v].end_atom; ++a)
        if (value(2 * a) == 0) heap_.emplace_back(activity_[a], -a);
    std::make_heap(heap_.begin(), heap_.end());
  };
  const int base = level();
  int floor = base;  // no backjump goes lower; what is implied down there shares one level
  uint64_t luby_index = 1, luby = 1, until_restart = 100;
  for (fill_heap();;) {
    if (propagate()) {
      Literal decision = kTrue;
      for (; !heap_.empty() && value(decision) != 0; heap_.pop_back()) {
        decision = -2 * heap_[0].second + phases_[-heap_[0].second];
        std::pop_heap(heap_.begin(), heap_.end());
      }
      if (value(decision) != 0) return answer(true);
      open_level();
      assign(decision, kNone);
      continue;
    }
    if (!learn() || levels_[learned_[0] >> 1] <= floor) return answer(false);
    if (should_stop()) return answer(std::nullopt);
    const bool restarts = --until_restart == 0;
    const int asserting_level = levels_[learned_[1] >> 1];
    const int target = restarts ? floor : std::max(floor, asserting_level);
    for (size_t i = level_starts_[target]; i < trail_.size(); ++i) {
      if (scopes_[instance_.variable_of(trail_[i])] != scope_) continue;
      heap_.emplace_back(activity_[trail_[i] >> 1], -(trail_[i] >> 1));
      std::push_heap(heap_.begin(), heap_.end());
    }
    backtrack(target);
    if (asserting_level <= target) {
      if (target == base) open_level(), floor = base + 1;
      imply(learned_[0], learned_reason_, true);
    }
    if (restarts) {
      (luby_index & (0 - luby_index)) == luby ? (++luby_index, luby = 1) : luby *= 2;
      until_restart = 100 * luby;
      fill_heap();
    }
  }
}

}  // namespace prime
