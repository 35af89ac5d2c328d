// Reduced ordered binary decision diagrams (Bryant 1986) with complement edges.
//
// An edge is twice a node's index, plus 1 if it is negated. Node 0 is the constant false.
// Conjunction keeps its own stack, so it can pause at any step and has no depth limit.
#pragma once

#include <cstdint>
#include <optional>
#include <tuple>
#include <vector>

using Edge = std::uint32_t;

class Diagrams {
 public:
  enum Quantifier { exists, random, forall };
  using Kind = std::tuple<int, double, double>;  // quantifier, weights of false and true
  static constexpr Edge kFalse = 0, kTrue = 1;

  // The variables start in the order given. One never passes another of a different block, unless
  // the block of either is negative.
  explicit Diagrams(std::vector<int> blocks);
  Edge variable(std::uint32_t index) { return node(index, kFalse, kTrue); }
  bool holds(Edge edge) const { return edge >> 1 < nodes_.size(); }
  std::uint32_t n_variables() const { return static_cast<std::uint32_t>(blocks_.size()); }
  std::pair<Edge, Edge> halves(Edge edge) const {
    return {cofactor(edge, top(edge), false), cofactor(edge, top(edge), true)};
  }
  std::size_t size() const { return nodes_.size() - free_.size(); }
  std::uint64_t steps() const { return steps_; }

  // Start on "a and b, for some values of these variables".
  void begin(Edge a, Edge b, const std::vector<std::uint32_t>& quantified);
  std::optional<Edge> resume(std::uint64_t max_steps);
  double value(Edge root, const std::vector<Kind>& kinds) const;

  // Free the nodes that neither the roots nor the conjunction under way need.
  void collect(std::vector<Edge> roots);
  // Straight after `collect`: move a variable to its best level (Rudell 1993). Edges keep their
  // meaning, but a conjunction under way has to begin again.
  void sift(std::uint32_t variable);
  std::size_t width(std::uint32_t variable) const { return members_[variable].size(); }

 private:
  struct Node {
    std::uint32_t variable;
    Edge low, high;      // `low` is never negated, which makes the form canonical
    std::uint32_t next;  // in its bucket
  };
  struct Memo {
    Edge a, b, result;
    std::uint32_t task;  // 0 for a plain conjunction, else the number of a quantifying one
  };
  struct Frame {
    Edge a, b, low;
    std::uint32_t variable, task;
    bool is_joining;  // waits for the disjunction of its two halves
  };
  static constexpr Edge kUnknown = ~Edge{0};

  Edge node(std::uint32_t variable, Edge low, Edge high);
  std::uint32_t top(Edge edge) const { return nodes_[edge >> 1].variable; }
  Edge cofactor(Edge edge, std::uint32_t variable, bool high) const {
    const Node& node = nodes_[edge >> 1];
    return node.variable == variable ? (high ? node.high : node.low) ^ (edge & 1) : edge;
  }
  std::uint32_t& bucket(const Node& node);
  Memo& memo(Edge a, Edge b);
  void link(std::uint32_t index);
  void unlink(std::uint32_t index);
  void grow();
  void open(Edge a, Edge b, std::uint32_t task);
  void close(Edge result);
  bool may_swap(std::uint32_t level) const;
  void swap(std::uint32_t level);

  std::vector<int> blocks_;                    // [variable]
  std::vector<std::uint32_t> levels_, order_;  // [variable], and its inverse
  std::vector<Node> nodes_;
  std::vector<std::uint32_t> buckets_, free_;
  std::vector<Memo> memos_;  // a newer conjunction overwrites an older one
  std::vector<Frame> stack_;
  std::vector<std::uint32_t> quantified_in_;  // [variable]: a task
  std::uint32_t task_ = 0, last_quantified_level_ = 0;
  Edge result_ = kFalse;  // of the conjunction that ended last; kUnknown just after a push
  std::uint64_t steps_ = 0;
  // True only from `collect` to the next conjunction:
  std::vector<std::uint32_t> references_;            // [node]
  std::vector<std::vector<std::uint32_t>> members_;  // [variable]: its nodes
};
