#include "search.hpp"

#include <algorithm>

namespace prime {
namespace {

// A sum of probabilities may miss its ceiling by a few roundings.
const Wide kAlmostOne(1 - 0x1p-50);
constexpr uint64_t kWorkBetweenPolls = 500000;  // about 4 ms

bool reaches_ceiling(const Frame& frame) {
  return frame.decision.quantifier == kExists &&
         frame.ceiling * kAlmostOne <= frame.done.bounds.lower;
}

}  // namespace

Search::Search(Instance formula, const Settings& switches, Labeller labeller)
    : instance(std::move(formula)),
      settings(switches),
      graph(instance),
      propagator_(instance, settings, statistics),
      gates_(instance, propagator_.values(), settings.gates && !propagator_.is_refuted()),
      splitter_(instance, settings, statistics, propagator_, gates_, std::move(labeller)),
      brancher_(instance, settings, statistics, propagator_, gates_, splitter_),
      table_(instance, statistics, propagator_, splitter_),
      cache_(settings, statistics) {
  statistics.defined_variables = std::count(gates_.is_defined.begin(), gates_.is_defined.end(), 1);
}

Outcome Search::solve(const std::vector<int>& assumptions, Wide floor, const Poll& poll) {
  poll_ = &poll;
  next_poll_ = 0;
  earlier_ = {{Wide(), Wide::one()}, kNone, {}};
  for (;; ++statistics.restarts) {
    Outcome outcome = descend(assumptions, floor);
    // Bounds can meet as floats while a count or a circuit is still incomplete.
    if (!is_stopping_) return outcome;
    earlier_.bounds.upper = std::min(earlier_.bounds.upper, outcome.bounds.upper);
    if (earlier_.bounds.lower < outcome.bounds.lower) {
      earlier_.bounds.lower = outcome.bounds.lower;
      earlier_.node = outcome.node;
    }
    if (!is_restarting_) return earlier_;
  }
}

Outcome Search::descend(const std::vector<int>& assumptions, Wide floor) {
  // An exception from a callback may have left the last call half done.
  cache_.retract(0);
  propagator_.backtrack(0);
  frames_.clear();
  values_.clear();
  nodes_.clear();
  splitter_.stack.resize(1);
  is_stopping_ = is_restarting_ = false;

  Frame& root = push_frame(0, {kNone, kExists}, settings.branch_and_bound ? floor : Wide(), false);
  propagator_.set_scope(splitter_.variables(splitter_.stack[0]));
  bool is_consistent = !propagator_.is_refuted();
  for (int code : assumptions)
    is_consistent = is_consistent && propagator_.require(instance.from_code(code));
  split_branch(root, is_consistent);
  for (;;) {
    Frame& frame = frames_.back();
    should_stop();
    if (frame.is_branch_open) {
      wants_part(frame) ? start_part(frame) : close_branch(frame);
    } else if (wants_branch(frame)) {
      open_branch(frame);
    } else {
      const Outcome outcome = close_frame(frame);
      frames_.pop_back();
      if (frames_.empty()) return outcome;
      absorb(frames_.back(), outcome);
    }
  }
}

bool Search::should_stop() {
  if (is_stopping_ || statistics.work() < next_poll_) return is_stopping_;
  // Labelling graphs in Python takes time that no counter sees.
  next_poll_ = statistics.work() + (settings.keys == Keys::kCanonical ? 1000 : kWorkBetweenPolls);
  Bounds bounds = current_bounds();
  bounds.lower = std::max(bounds.lower, earlier_.bounds.lower);
  bounds.upper = std::min(bounds.upper, earlier_.bounds.upper);
  const auto poll = [&] { return is_stopping_ = (*poll_)(bounds); };
  if (!poll() && settings.output != Output::kTree && brancher_.refine_structure(poll))
    is_stopping_ = is_restarting_ = true;
  return is_stopping_;
}

Frame& Search::push_frame(int component, Decision decision, Wide floor, bool is_exposed) {
  Frame& frame = frames_.emplace_back();
  statistics.peak_depth = std::max<uint64_t>(statistics.peak_depth, frames_.size());
  frame.component = component;
  frame.decision = decision;
  frame.weight_ceiling = frame.ceiling = splitter_.stack[component].ceiling;
  frame.floor = floor;
  frame.level = propagator_.level();
  frame.first_value = values_.size();
  frame.first_node = nodes_.size();
  frame.learned_uses = propagator_.learned_uses;
  frame.is_exposed = is_exposed;
  frame.first_work = statistics.work();
  if (decision.variable == kNone) return frame;

  const Variable& variable = instance.variables[decision.variable];
  brancher_.push_values(decision, values_);
  frame.n_untried = int(values_.size() - frame.first_value);
  if (decision.quantifier == kForall) frame.done.bounds = {frame.ceiling, frame.ceiling};
  if (decision.quantifier != kExists && records_graph())
    nodes_.resize(nodes_.size() + variable.size, kNone);
  if (variable.quantifier == kRandom && !variable.is_boolean())
    frame.weight_ceiling = frame.ceiling / splitter_.mass(variable);
  // Each value is stacked with the weight of those to be tried after it, to avoid subtracting.
  for (size_t i = frame.first_value; i < values_.size(); ++i) {
    untried_weights_.resize(i);
    untried_weights_.push_back(frame.untried_weight);
    frame.untried_weight += instance.slot_weights[variable.first_slot + values_[i]];
  }
  return frame;
}

bool Search::wants_branch(const Frame& frame) const {
  if (is_stopping_ || frame.n_untried == 0 || reaches_ceiling(frame)) return false;
  if (frame.decision.quantifier == kExists) return true;
  return !frame.is_cut && frame.floor < frame_bounds(frame, frame.done.bounds).upper;
}

void Search::open_branch(Frame& frame) {
  ++statistics.decisions;
  --frame.n_untried;
  frame.value = values_[frame.first_value + frame.n_untried];
  frame.untried_weight = untried_weights_[frame.first_value + frame.n_untried];
  const int details[] = {frame.decision.variable, frame.value, frame.decision.quantifier};
  log(Event::kBranch, {details, details + 3});
  propagator_.set_scope(splitter_.variables(splitter_.stack[frame.component]));
  const Literal literal = instance.variables[frame.decision.variable].equals(frame.value);
  split_branch(frame, propagator_.assert_last_learned() && propagator_.decide(literal));
}

void Search::split_branch(Frame& frame, bool is_consistent) {
  frame.is_branch_open = true;
  frame.is_cut = frame.parts_are_exposed = false;
  frame.branch_floor = branch_floor(frame);
  frame.cache_mark = cache_.mark();
  frame.first_part_node = nodes_.size();
  frame.first_part = frame.next_part = int(splitter_.stack.size());
  Wide weight;
  if (is_consistent && splitter_.split(frame.component)) {
    weight = Wide::one();
    if (settings.output == Output::kCount) frame.product.count.assign(1, 1);
    for (int v : splitter_.settled) {
      if (instance.variables[v].quantifier == kRandom)
        weight *= splitter_.mass(instance.variables[v]);
      if (settings.output != Output::kValue) record_settled(frame, v);
    }
  } else {
    log(Event::kConflict);
  }
  frame.product.bounds = {weight, weight};
  frame.end_part = int(splitter_.stack.size());
}

bool Search::wants_part(Frame& frame) {
  if (is_stopping_ || frame.is_cut || frame.next_part == frame.end_part) return false;
  if (frame.product.bounds.upper.is_zero()) return false;
  frame.is_cut = branch_bounds(frame, nullptr).upper <= frame.branch_floor;
  return !frame.is_cut;
}

void Search::start_part(Frame& frame) {
  const int index = frame.next_part;
  const Component& part = splitter_.stack[index];
  log(Event::kComponent, splitter_.variables(part));
  // The last part is at risk only through what it may read of its siblings' entries.
  frame.parts_are_exposed = index + 1 < frame.end_part || cache_.mark() > frame.cache_mark;
  const bool is_exposed = frame.is_exposed || frame.parts_are_exposed;
  Wide floor = frame.branch_floor / (frame.product.bounds.upper * part.later_ceiling);

  bool was_provisional;
  if (cache_.find(part.key, found_, was_provisional)) {
    if (found_.bounds.is_exact() || found_.bounds.upper <= floor) {
      ++statistics.cache_hits;
      propagator_.learned_uses += was_provisional;
      log(Event::kCacheHit);
      return absorb(frame, found_);
    }
    // A bound was not enough. Ever lower floors could bring us back many times.
    floor = Wide();
  }
  ++statistics.cache_misses;
  if (settings.sat_components && part.n_existentials == part.n_variables) {
    const uint64_t learned_uses = propagator_.learned_uses;
    const Outcome outcome = satisfy(part);
    remember(index, outcome, learned_uses, is_exposed);
    return absorb(frame, outcome);
  }
  Ledger* ledger = nullptr;
  if (const std::optional<Outcome> outcome = tabulate(part, floor, ledger)) {
    remember(index, *outcome, propagator_.learned_uses, is_exposed);
    return absorb(frame, *outcome);
  }
  push_frame(index, brancher_.choose(part), floor, is_exposed).ledger = ledger;
}

void Search::absorb(Frame& frame, const Outcome& part) {
  log(Event::kValue, {}, part.bounds);
  ++frame.next_part;
  frame.product.bounds.lower *= part.bounds.lower;
  frame.product.bounds.upper *= part.bounds.upper;
  frame.is_cut = !part.bounds.is_exact() && !is_stopping_;
  if (part.node != kNone) nodes_.push_back(part.node);
  if (settings.output == Output::kCount) multiply_by(frame.product.count, part.count);
}

void Search::close_branch(Frame& frame) {
  Bounds bounds = branch_bounds(frame, nullptr);
  if (frame.is_cut) {  // rounding must not lift a branch back over the floor that cut it
    ++statistics.cutoffs;
    bounds.upper = std::min(bounds.upper, frame.branch_floor);
    bounds.lower = std::min(bounds.lower, bounds.upper);
  }
  log(Event::kValue, {}, bounds);
  if (bounds.lower.is_zero() && frame.parts_are_exposed) cache_.retract(frame.cache_mark);
  if (!frame.is_exposed) cache_.confirm(frame.cache_mark);

  const Quantifier quantifier = frame.decision.quantifier;
  const Bounds& done = frame.done.bounds;
  const bool is_best =
      quantifier == kExists ? done.lower < bounds.lower : bounds.upper < done.upper;
  if (is_best && quantifier != kRandom) frame.best_value = frame.value;
  if (settings.output != Output::kValue)
    record_branch(frame, quantifier == kExists ? is_best : !bounds.lower.is_zero());
  frame.done.bounds = combine(quantifier, done, bounds);
  frame.is_branch_open = false;
  splitter_.stack.resize(frame.first_part);
  propagator_.backtrack(frame.level);
}

Outcome Search::close_frame(Frame& frame) {
  Bounds bounds = frame_bounds(frame, frame.done.bounds);
  if (reaches_ceiling(frame)) bounds.lower = bounds.upper = frame.ceiling;
  frame.done.bounds = bounds;
  record_frame(frame);
  if (frame.ledger && !is_stopping_)
    frame.ledger->note_search(statistics.work() - frame.first_work);
  values_.resize(frame.first_value);
  if (frame.best_value != kNone)
    brancher_.note_best_value(frame.decision.variable, frame.best_value);
  if (frame.decision.variable != kNone)
    remember(frame.component, frame.done, frame.learned_uses, frame.is_exposed);
  return std::move(frame.done);
}

void Search::remember(int component, const Outcome& outcome, uint64_t learned_uses,
                      bool is_exposed) {
  if (is_stopping_) return;
  const Component& part = splitter_.stack[component];
  const bool may_be_hurt =
      learned_uses != propagator_.learned_uses && outcome.bounds.lower < part.ceiling;
  cache_.store(part.key, outcome, is_exposed && may_be_hurt);
}

}  // namespace prime
