// The matrices of one choice, factored for a search that applies them again and again.
//
// Columns that are multiples of each other are computed once, as a *mixture* of the source states;
// each is then a *tap*: one mixture times a number. Where a random variable only reports on the
// new state, this divides the work by about its number of values.
#pragma once

#include "columns.hpp"

struct Cell {
  int outcome, column;
  double weight;
};

class Transfer {
 public:
  // `rows[state]` has the cells of a source state, and `offsets` the first column of each outcome,
  // then the number of columns.
  Transfer(const std::vector<Slice<const Cell>>& rows, const std::vector<int>& offsets);

  void mix(Weights weights, std::vector<double>& mixtures, Meter& meter) const;
  // The weights after the choice's outcome number `index`, written to `room`.
  Weights tap(int index, const double* mixtures, Weight* room, Meter& meter) const;

 private:
  struct Tap {
    int state, mixture;
    double factor;
  };

  int n_mixtures_ = 0;
  Columns dense_;                            // [mixture], unless they are mostly zeros
  std::vector<std::vector<Weight>> sparse_;  // otherwise [source state]: its part in each mixture
  std::vector<std::vector<Tap>> taps_;       // [outcome]
};
