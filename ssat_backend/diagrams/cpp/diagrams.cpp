#include "diagrams.hpp"

#include <algorithm>
#include <limits>
#include <new>
#include <numeric>

namespace {

std::size_t mix(std::uint64_t a, std::uint64_t b) {
  return ((a * 0x9E3779B97F4A7C15ULL + b) * 0xD6E8FEB86659FD93ULL) >> 32;
}

// A product that underflows stays positive, so that a value of 0 is exact.
double times(double a, double b) {
  return a > 0 && b > 0 ? std::max(a * b, std::numeric_limits<double>::min()) : 0;
}

}  // namespace

Diagrams::Diagrams(std::vector<int> blocks)
    : blocks_(std::move(blocks)),
      levels_(n_variables() + 1),
      nodes_{{n_variables(), kFalse, kFalse, 0}},
      buckets_(4096),
      memos_(4096),
      quantified_in_(n_variables()),
      members_(n_variables()) {
  std::iota(levels_.begin(), levels_.end(), 0);
  order_ = levels_;
}

std::uint32_t& Diagrams::bucket(const Node& node) {
  const std::size_t hash = mix(std::uint64_t{node.variable} << 32 | node.low, node.high);
  return buckets_[hash & (buckets_.size() - 1)];
}

Diagrams::Memo& Diagrams::memo(Edge a, Edge b) { return memos_[mix(a, b) & (memos_.size() - 1)]; }

void Diagrams::link(std::uint32_t index) {
  std::uint32_t& first = bucket(nodes_[index]);
  nodes_[index].next = first;
  first = index;
}

void Diagrams::unlink(std::uint32_t index) {
  std::uint32_t* place = &bucket(nodes_[index]);
  while (*place != index) place = &nodes_[*place].next;
  *place = nodes_[index].next;
}

void Diagrams::grow() {
  if (buckets_.size() >= std::size_t{1} << 30) throw std::bad_alloc();
  std::vector<std::uint32_t> firsts(2 * buckets_.size());
  firsts.swap(buckets_);
  for (std::uint32_t index : firsts)
    for (std::uint32_t next; index; index = next) {
      next = nodes_[index].next;
      link(index);
    }
  std::vector<Memo> old(buckets_.size() / 2);
  old.swap(memos_);
  for (const Memo& entry : old) memo(entry.a, entry.b) = entry;
}

Edge Diagrams::node(std::uint32_t variable, Edge low, Edge high) {
  if (low == high) return low;
  const Edge negated = low & 1;
  const Node wanted{variable, low ^ negated, high ^ negated, 0};
  for (std::uint32_t index = bucket(wanted); index; index = nodes_[index].next) {
    const Node& found = nodes_[index];
    if (found.low == wanted.low && found.high == wanted.high && found.variable == variable)
      return 2 * index + negated;
  }
  if (2 * size() > buckets_.size()) grow();
  if (free_.empty()) {
    free_.push_back(static_cast<std::uint32_t>(nodes_.size()));
    nodes_.emplace_back();
  }
  const std::uint32_t index = free_.back();
  free_.pop_back();
  nodes_[index] = wanted;
  link(index);
  return 2 * index + negated;
}

// Set the result if it is trivial or remembered, and otherwise push a frame.
void Diagrams::open(Edge a, Edge b, std::uint32_t task) {
  if (a == b) a = kTrue;
  if (a > b) std::swap(a, b);
  result_ = kFalse;
  if (a == kFalse || a == (b ^ 1)) return;
  const std::uint32_t level = std::min(levels_[top(a)], levels_[top(b)]);
  if (level > last_quantified_level_) task = 0;
  result_ = b;
  if (a == kTrue && !task) return;
  const Memo& known = memo(a, b);
  result_ = known.result;
  if (known.a == a && known.b == b && known.task == task) return;
  stack_.push_back({a, b, kUnknown, order_[level], task, false});
  result_ = kUnknown;
}

void Diagrams::close(Edge result) {
  const Frame& frame = stack_.back();
  memo(frame.a, frame.b) = {frame.a, frame.b, result, frame.task};
  stack_.pop_back();
  result_ = result;
  ++steps_;
}

void Diagrams::begin(Edge a, Edge b, const std::vector<std::uint32_t>& quantified) {
  stack_.clear();
  references_.clear();
  ++task_;
  last_quantified_level_ = 0;
  for (const std::uint32_t variable : quantified) {
    quantified_in_.at(variable) = task_;
    last_quantified_level_ = std::max(last_quantified_level_, levels_[variable]);
  }
  open(a, b, quantified.empty() ? 0 : task_);
}

std::optional<Edge> Diagrams::resume(std::uint64_t max_steps) {
  references_.clear();
  for (const std::uint64_t last = steps_ + max_steps; !stack_.empty();) {
    if (steps_ >= last) return std::nullopt;
    Frame& frame = stack_.back();
    const bool is_quantified = frame.task && quantified_in_[frame.variable] == frame.task;
    if (frame.is_joining) {
      close(result_ ^ 1);
    } else if (is_quantified && result_ == kTrue) {
      close(kTrue);
    } else if (frame.low == kUnknown) {
      frame.low = result_;
      const bool high = frame.low != kUnknown;
      open(cofactor(frame.a, frame.variable, high), cofactor(frame.b, frame.variable, high),
           frame.task);
    } else if (is_quantified) {
      frame.is_joining = true;
      open(frame.low ^ 1, result_ ^ 1, 0);
    } else {
      close(node(frame.variable, frame.low, result_));
    }
  }
  return result_;
}

double Diagrams::value(Edge root, const std::vector<Kind>& kinds) const {
  // An edge and its negation are valued apart: 1 - v would lose small values, and swap the players.
  std::vector<double> values(2 * nodes_.size(), -1);
  values[kFalse] = 0;
  values[kTrue] = 1;
  for (std::vector<Edge> pending{root}; !pending.empty();) {
    const Edge edge = pending.back();
    if (values[edge] >= 0) {
      pending.pop_back();
      continue;
    }
    const auto [low, high] = halves(edge);
    const double a = values[low], b = values[high];
    if (a < 0 || b < 0) {
      pending.push_back(a < 0 ? low : high);
      continue;
    }
    const auto [quantifier, low_weight, high_weight] = kinds.at(top(edge));
    values[edge] = quantifier == exists   ? std::max(a, b)
                   : quantifier == forall ? std::min(a, b)
                                          : times(low_weight, a) + times(high_weight, b);
  }
  return values[root];
}
