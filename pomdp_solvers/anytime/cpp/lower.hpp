// The lower bound: vectors, each the value of a node in a growing policy graph. A node outlives
// its vector for as long as another node leads to it, so the graph always earns the bound.
#pragma once

#include "graph.hpp"
#include "table.hpp"

namespace anytime {

struct Vector {
  int node;
  std::vector<double> values;  // on the states of the witness's block
  Belief witness;              // where it was found to be best
};
using VectorPointer = std::shared_ptr<Vector>;

// The vectors of one block. Copies are cheap, and another thread may read one.
class VectorSet {
 public:
  VectorSet(const Block& block, int n_actions);
  void add(VectorPointer vector);
  // The best vector at a belief, and its value there. The set must not be empty.
  Entry best(const Belief& belief, double& work) const;

  std::vector<VectorPointer> vectors;

 private:
  std::vector<double> ceiling_;
  Table regrets_;  // ceiling - value: never negative, so sums of floats keep their accuracy
};

class LowerBound {
 public:
  LowerBound(const Model& model, uint64_t seed, Stop stop);
  double value();
  int start();
  // Follows `guide`, then the policy until `depth`, and backs up the beliefs met in reverse.
  void trial(const Path& guide, int depth, double exploration);
  // Links the vectors in use to one another and evaluates the controller that results.
  void close_loops(double work_limit);
  void prune();

  Meter meter;
  double resolution = 0, negligible = 0;  // the least gain and the least mass that matter
  std::vector<VectorSet> sets;            // by block
  Graph graph;

 private:
  using Links = std::vector<const Vector*>;  // by branch of one action

  void backup(const Belief& belief);
  double look_ahead(const Belief& belief, int action, Links& links);
  void complete(int block, int action, Links& links);
  void evaluate(int block, int action, const Links& links, std::vector<double>& values);
  void add_node(int block, int action, const Links& links);
  const VectorPointer& best_at(const Belief& belief);
  void collect_nodes();

  const Model& model_;
  Random random_;
  Updater updater_;
  std::vector<std::vector<VectorPointer>> defaults_;  // [block][branch]
  std::vector<double> arrivals_;
};

}  // namespace anytime
