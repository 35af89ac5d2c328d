// The formula as a layered game on weight vectors, with linear bounds at each node.
//
// At a node a player makes a choice; chance then takes every outcome of that choice, each of which
// maps the weights by a non-negative matrix to another node. The values of the outcomes add up.
#pragma once

#include "cover.hpp"
#include "interner.hpp"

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
  int first_outcome, last_outcome, span;
  int64_t first_row;
};
struct Outcome {
  int target, offset;
  int exponent = 0;  // the target's, as the cells know it
};
struct Cell {
  int outcome, column;
  double weight;
};

class Chain {
 public:
  struct Row {
    const Cell *first, *last;
    const Cell* begin() const { return first; }
    const Cell* end() const { return last; }
  };

  std::vector<Node> nodes;  // the root first, targets after their sources, the end last
  std::vector<Choice> choices;
  std::vector<Outcome> outcomes;
  std::vector<int64_t> row_starts;
  std::vector<Cell> cells;  // by choice, source state and column
  Interner plans;           // each is a list of (outcome, plan to follow after it)
  int n_unit_changes = 0;

  Row row(const Choice& choice, int state) const {
    const int64_t* starts = &row_starts[choice.first_row + state];
    return {cells.data() + starts[0], cells.data() + starts[1]};
  }

  // Recomputes the linear bounds of every unsolved node.
  void relax(Meter& meter);
  // Gives a node the largest unit of its targets, if any of them has changed.
  void align(Node& node);
  // The weights after each outcome of a choice, in `images[0...]`.
  void push(const Choice& choice, const Weights& weights, std::vector<Weights>& images, Meter&);
  // The vector of a choice that is followed by the known strategies that suit `weights` best.
  // The steps of that plan are appended to `plan`.
  void back_up(const Choice& choice, const Weights& weights, std::vector<double>& vector,
               std::vector<int>& plan, Meter& meter);

 private:
  void bound_above(Node& node, Meter& meter);
  void bound_below(Node& node, Meter& meter);

  std::vector<double> sums_, followers_;
  std::vector<Cell> touched_;
  std::vector<Weights> images_;
};
