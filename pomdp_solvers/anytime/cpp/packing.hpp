// The linear program behind interpolation: maximise gain . x subject to columns . x <= 1, x >= 0.
// A revised simplex that accepts new columns and new gains between solves. Few rows ever become
// tight, so only their columns of the basis inverse are stored; the rest are unit vectors.
#pragma once

#include "model.hpp"

namespace anytime {

class Packing {
 public:
  std::vector<double> gains;  // by column
  std::vector<int> basic;     // by row: a column, or -1 for a slack
  std::vector<double> level;  // by row: the value of its basic variable
  Entries prices;             // the dual values that need not be zero

  void reset(int n_rows);
  // A column of zeros to fill in, with its largest entry scaled to 1.
  double* add_column(double gain);
  // Pivots until no column gains more than `tolerance`, and returns the work done.
  double solve(double tolerance);

 private:
  void pivot(int row, int column, double profit);

  size_t n_rows_ = 0;
  std::vector<double> columns_, inverse_, direction_;  // inverse_ has a column for each price
};

}  // namespace anytime
