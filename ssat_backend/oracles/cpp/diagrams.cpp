#include "diagrams.hpp"

#include <algorithm>
#include <new>

namespace {

std::size_t mix(std::uint64_t a, std::uint64_t b) {
  return ((a * 0x9E3779B97F4A7C15ULL + b) * 0xD6E8FEB86659FD93ULL) >> 32;
}

}  // namespace

Diagrams::Diagrams() : nodes_{{~std::uint32_t{0}, kFalse, kFalse}}, unique_(1024), memos_(256) {}

Edge& Diagrams::bucket(const Node& wanted) {
  std::size_t place = mix(std::uint64_t{wanted.level} << 32 | wanted.low, wanted.high);
  for (;; ++place) {
    Edge& edge = unique_[place & (unique_.size() - 1)];
    const Node& found = nodes_[edge >> 1];
    if (edge == kFalse ||
        (found.low == wanted.low && found.high == wanted.high && found.level == wanted.level))
      return edge;
  }
}

Diagrams::Memo& Diagrams::memo(Edge a, Edge b) { return memos_[mix(a, b) & (memos_.size() - 1)]; }

void Diagrams::grow() {
  if (nodes_.size() >= std::size_t{1} << 29) throw std::bad_alloc();
  unique_.assign(2 * unique_.size(), kFalse);
  for (Edge index = 1; index < nodes_.size(); ++index) bucket(nodes_[index]) = 2 * index;
  std::vector<Memo> old(unique_.size() / 4);
  old.swap(memos_);
  for (const Memo& entry : old) memo(entry.a, entry.b) = entry;
}

Edge Diagrams::node(std::uint32_t level, Edge low, Edge high) {
  if (low == high) return low;
  if (2 * nodes_.size() > unique_.size()) grow();
  const Edge negated = low & 1;
  const Node wanted{level, low ^ negated, high ^ negated};
  Edge& edge = bucket(wanted);
  if (edge == kFalse) {
    nodes_.push_back(wanted);
    edge = static_cast<Edge>(2 * (nodes_.size() - 1));
  }
  return edge ^ negated;
}

Edge Diagrams::cofactor(Edge edge, std::uint32_t level, bool high) const {
  const Node& top = nodes_[edge >> 1];
  return top.level == level ? (high ? top.high : top.low) ^ (edge & 1) : edge;
}

// Set the result if it is trivial or remembered, and otherwise push a frame.
void Diagrams::open(Edge a, Edge b) {
  if (a > b) std::swap(a, b);
  if (a == kFalse || a == (b ^ 1)) {
    result_ = kFalse;
  } else if (a == kTrue || a == b) {
    result_ = b;
  } else if (const Memo& known = memo(a, b); known.a == a && known.b == b) {
    result_ = known.result;
  } else {
    stack_.push_back({a, b, kUnknown, std::min(level(a), level(b))});
    result_ = kUnknown;
  }
}

void Diagrams::begin_conjunction(Edge a, Edge b) {
  stack_.clear();
  open(a, b);
}

std::optional<Edge> Diagrams::resume(std::uint64_t max_steps) {
  for (const std::uint64_t last = steps_ + max_steps; !stack_.empty();) {
    Frame& frame = stack_.back();
    if (frame.low == kUnknown) {
      if (steps_ >= last) return std::nullopt;
      frame.low = result_;
      const bool high = frame.low != kUnknown;
      open(cofactor(frame.a, frame.level, high), cofactor(frame.b, frame.level, high));
    } else {
      result_ = node(frame.level, frame.low, result_);
      memo(frame.a, frame.b) = {frame.a, frame.b, result_};
      stack_.pop_back();
      ++steps_;
    }
  }
  return result_;
}

double Diagrams::value(Edge root, const std::vector<Level>& levels) const {
  // An edge and its negation are valued apart: 1 - v would lose small values, and swap the players.
  std::vector<double> values((root | 1) + 1, -1);  // children precede their parents
  values[kFalse] = 0;
  values[kTrue] = 1;
  for (std::vector<Edge> pending{root}; !pending.empty();) {
    const Edge edge = pending.back();
    if (values[edge] >= 0) {
      pending.pop_back();
      continue;
    }
    const Edge low = cofactor(edge, level(edge), false), high = cofactor(edge, level(edge), true);
    const double a = values[low], b = values[high];
    if (a < 0 || b < 0) {
      pending.push_back(a < 0 ? low : high);
      continue;
    }
    const Level& kind = levels.at(level(edge));
    values[edge] = kind.quantifier == exists   ? std::max(a, b)
                   : kind.quantifier == forall ? std::min(a, b)
                                               : kind.low_weight * a + kind.high_weight * b;
  }
  return values[root];
}
