// The formula as a layered game on weight vectors, with linear bounds at each node.
//
// At a node a player makes a choice; chance then takes every outcome of that choice, each of which
// maps the weights by a non-negative matrix to another node. The values of the outcomes add up.
#pragma once

#include <memory>

#include "interner.hpp"
#include "transfer.hpp"

constexpr int kNoPlan = -1;

// Strategies, each with the vector of what it earns at least from every state.
struct Strategies {
  Columns vectors;
  std::vector<int> plans;
};

struct Node {
  int width, first_choice, last_choice;
  bool minimises, is_convex = true;
  // Once `is_solved`, the value is at most 1 + `slack` times that of the best of `lower`.
  bool is_solved = false;
  double slack = 0;
  int exponent = 0;  // its values are in units of 2 to this power
  Strategies lower;
  Strategies learnt;            // by the search; it forgets those that it does not use
  Columns upper;                // [choice]
  std::vector<double> corners;  // [state]: at least the value of a unit weight there
};

// The outcomes of a choice lay their target nodes' states side by side, as its `span` columns.
struct Choice {
  int first_outcome, last_outcome, span, width;
  int64_t first_row;
  int64_t n_cells_read = 0;  // the transfer is built once it would have paid for itself
  std::unique_ptr<Transfer> transfer = nullptr;
};

// Of a solved target's vectors, those that can be best after one particular outcome.
struct Shortlist {
  Columns vectors;
  double slack;
};

struct Outcome {
  int target, offset;
  int exponent = 0;  // the target's, as the cells know it
  std::unique_ptr<Shortlist> shortlist = nullptr;
};

class Chain {
 public:
  std::vector<Node> nodes;  // the root first, targets after their sources, the end last
  std::vector<Choice> choices;
  std::vector<Outcome> outcomes;
  std::vector<int64_t> row_starts;
  std::vector<Cell> cells;  // by choice, source state and column
  Interner plans;           // each is a list of (outcome, plan to follow after it)
  int n_unit_changes = 0;
  bool has_underflowed = false;  // in a change of units

  Slice<const Cell> row(const Choice& choice, int state) const {
    const int64_t* starts = &row_starts[choice.first_row + state];
    return {cells.data() + starts[0], cells.data() + starts[1]};
  }
  Slice<Outcome> outcomes_of(const Node& node) {
    return {outcomes.data() + choices[node.first_choice].first_outcome,
            outcomes.data() + choices[node.last_choice - 1].last_outcome};
  }

  // Recomputes the linear bounds of every unsolved node.
  void relax(Meter& meter);
  // Gives a node the largest unit of its targets, if any of them has changed.
  void align(Node& node);
  // Makes a choice. `image` then gives the weights after an outcome, valid until its next call.
  void push(Choice& choice, Weights weights, Meter& meter);
  Weights image(int outcome, Meter& meter);
  // The vector of a choice that is followed by the known strategies that suit `weights` best.
  // The steps of that plan are appended to `plan`.
  void back_up(Choice& choice, Weights weights, std::vector<double>& vector, std::vector<int>& plan,
               Meter& meter);

 private:
  void push_by_cells(const Choice& choice, Weights weights, bool is_sparse);
  void bound_above(Node& node, Meter& meter);
  void bound_below(Node& node, Meter& meter);

  int first_pushed_ = 0;  // outcome
  const Transfer* transfer_ = nullptr;
  std::vector<double> sums_, mixtures_, followers_;
  std::vector<Weight> tapped_;
  std::vector<std::vector<Weight>> images_;
};
