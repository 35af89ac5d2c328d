// Anytime bounds (Salmon 2018, 6.6), for every prefix: what is not yet solved lies between 0 and
// its ceiling, and sums, products, maxima and minima carry such intervals up the stack. Branch and
// bound runs the same sums the other way, to find the floor below which a branch does not matter.
#include "search.hpp"

namespace prime {

Wide Search::branch_floor(const Frame& frame) const {
  if (!settings.branch_and_bound) return Wide();
  switch (frame.decision.quantifier) {
    case kExists:
      return std::max(frame.floor, frame.done.bounds.lower);
    case kRandom:
      return frame.floor - (frame.done.bounds.upper + frame.untried_weight * frame.weight_ceiling);
    default:
      return frame.floor;
  }
}

// `part` bounds the part that is being solved, if any.
Bounds Search::branch_bounds(const Frame& frame, const Bounds* part) const {
  Bounds bounds = frame.product.bounds;
  if (frame.next_part == frame.end_part) return bounds;
  const Component& next = splitter_.stack[frame.next_part];
  bounds.lower *= part && frame.next_part + 1 == frame.end_part ? part->lower : Wide();
  bounds.upper *= (part ? part->upper : next.ceiling) * next.later_ceiling;
  return bounds;
}

Bounds Search::combine(Quantifier quantifier, Bounds done, Bounds branch) {
  if (quantifier == kRandom) return {done.lower + branch.lower, done.upper + branch.upper};
  if (quantifier == kExists)
    return {std::max(done.lower, branch.lower), std::max(done.upper, branch.upper)};
  return {std::min(done.lower, branch.lower), std::min(done.upper, branch.upper)};
}

Bounds Search::frame_bounds(const Frame& frame, Bounds done) {
  if (frame.n_untried > 0) {
    const bool is_sum = frame.decision.quantifier == kRandom;
    const Wide untried = is_sum ? frame.untried_weight * frame.weight_ceiling : frame.ceiling;
    done = combine(frame.decision.quantifier, done, {Wide(), untried});
  }
  return {std::min(done.lower, frame.ceiling), std::min(done.upper, frame.ceiling)};
}

Bounds Search::current_bounds() const {
  Bounds inner;
  for (auto frame = frames_.rbegin(); frame != frames_.rend(); ++frame) {
    Bounds done = frame->done.bounds;
    if (frame->is_branch_open) {
      const Bounds* part = frame == frames_.rbegin() ? nullptr : &inner;
      done = combine(frame->decision.quantifier, done, branch_bounds(*frame, part));
    }
    inner = frame_bounds(*frame, done);
  }
  return inner;
}

}  // namespace prime
