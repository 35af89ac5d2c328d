// The trace of the search as a shared graph, laid out as `Strategy` describes. Over existential
// variables it is a strategy. Over random ones it is an arithmetic circuit (forks multiply,
// branches add), whose derivatives are all the marginals at once (Darwiche 2003).
#pragma once

#include "instance.hpp"

namespace prime {

class Graph {
 public:
  explicit Graph(const Instance& instance)
      : instance_(instance), leaves_(instance.slot_literals.size(), kNone) {}

  int leaf(int variable, int value);
  int fork(Span<int> parts);
  int branch(int variable, Span<int> children);

  // The nodes below `root`, which becomes the last.
  Graph reachable(int root) const;
  // [slot]: the share of the circuit's value in which the slot's variable takes that value.
  std::vector<double> marginals(int root) const;

  std::vector<int> variables, values;
  Lists children;

 private:
  int add(int variable, int value);

  const Instance& instance_;
  std::vector<int> leaves_;  // [slot]
};

}  // namespace prime
