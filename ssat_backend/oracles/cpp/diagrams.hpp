// Reduced ordered binary decision diagrams (Bryant 1986) with complement edges.
//
// An edge is twice a node's index, plus 1 if it is negated. Node 0 is the constant false.
// Conjunction keeps its own stack, so it can pause at any step and has no depth limit.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

using Edge = std::uint32_t;

class Diagrams {
 public:
  enum Quantifier : std::uint8_t { exists, random, forall };
  struct Level {
    Quantifier quantifier;
    double low_weight, high_weight;
  };
  static constexpr Edge kFalse = 0, kTrue = 1;

  Diagrams();
  Edge variable(std::uint32_t level) { return node(level, kFalse, kTrue); }
  std::uint32_t level(Edge edge) const { return nodes_[edge >> 1].level; }
  bool holds(Edge edge) const { return edge >> 1 < nodes_.size(); }
  std::size_t size() const { return nodes_.size(); }
  std::uint64_t steps() const { return steps_; }

  void begin_conjunction(Edge a, Edge b);
  std::optional<Edge> resume(std::uint64_t max_steps);
  double value(Edge root, const std::vector<Level>& levels) const;

 private:
  struct Node {
    std::uint32_t level;
    Edge low, high;  // `low` is never negated, which makes the form canonical
  };
  struct Memo {
    Edge a, b, result;
  };
  struct Frame {
    Edge a, b, low;
    std::uint32_t level;
  };
  static constexpr Edge kUnknown = ~Edge{0};

  Edge node(std::uint32_t level, Edge low, Edge high);
  Edge cofactor(Edge edge, std::uint32_t level, bool high) const;
  Edge& bucket(const Node& node);
  Memo& memo(Edge a, Edge b);
  void grow();
  void open(Edge a, Edge b);

  std::vector<Node> nodes_;
  std::vector<Edge> unique_;  // open addressing; kFalse marks a free bucket
  std::vector<Memo> memos_;   // a newer conjunction overwrites an older one
  std::vector<Frame> stack_;
  Edge result_ = kFalse;  // of the conjunction that ended last; kUnknown just after a push
  std::uint64_t steps_ = 0;
};
