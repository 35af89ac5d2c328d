// Solves a node for all weights at once, as a set of strategy vectors: a union over its choices
// of cross-sums over their outcomes. This is incremental pruning with restricted regions
// (Cassandra, Littman and Zhang 1997), pruned to a relative error that is carried along.
#pragma once

#include "chain.hpp"
#include "cover.hpp"

class Backward {
 public:
  explicit Backward(Chain& chain) : chain_(chain) {}

  // Adds at most `allowance` to the node's slack. Returns false, and does nothing, unless the node
  // is convex and all its targets are solved.
  bool solve(int node, double allowance, Meter& meter);

  Cover cover;

 private:
  struct Set {
    int width;
    double slack = 0;
    std::vector<double> values, witnesses;  // [vector][state]; a witness may be all zero
    std::vector<std::vector<int>> plans;    // [vector]: its steps so far

    int size() const { return size_of(plans); }
    const double* operator[](int vector) const { return &values[size_t(vector) * width]; }
    const double* witness(int vector) const { return &witnesses[size_t(vector) * width]; }
    void append(const Set& other, int vector, const double* witness);
  };

  Set project(const Choice& choice, int outcome, Meter& meter) const;
  Set shortlist(const Choice& choice, int outcome, Meter& meter);
  Set cross_sum(const Set& regions, const Set& others, Meter& meter);
  Set prune(const Set& set, Meter& meter);
  void prepare(const Set& candidates);
  double filter(const Set& candidates, bool use_witnesses, Meter& meter);

  Chain& chain_;
  double error_ = 0;  // allowed for one filter
  Columns candidates_, kept_;
  std::vector<double> corners_, witnesses_;
  std::vector<int> winners_;
};
