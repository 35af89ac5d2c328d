// The one linear program of the method: the cheapest way to cover a vector b by known columns,
//
//     minimise  sum_j cost_j x_j + sum_s corner_s max(0, b_s - sum_j x_j column_j(s)),  x >= 0.
//
// With solved weight vectors as columns and their values as costs, that is an upper bound on the
// value of b. With strategy vectors at cost 1, a cover of cost 1 shows that b is dominated, and
// otherwise the dual prices are a witness. Every x gives a true bound, and the cost is always
// evaluated afresh from x: rounding in the pivots can weaken an answer but cannot falsify it.
#pragma once

#include "columns.hpp"

// A primal simplex that passes the kinks of the objective in long steps. The bases are tiny, and
// are factored anew at each pivot because their columns are nearly parallel.
class Cover {
 public:
  void start(Weights target, const double* corners);
  // Pivots until the cost is at most `goal` or cannot fall. Columns may be added between calls.
  double minimise(const Columns& columns, double goal, Meter& meter);
  Weights prices() const { return prices_; }
  const std::vector<int>& basis() const { return basis_; }

  int64_t n_solved = 0, n_pivots = 0;

 private:
  static constexpr int kMaxBasis = 32;
  enum Side : int8_t { kSurplus = -1, kTight = 0, kShort = 1 };

  bool factor();
  void solve(const double* by_row, double* amounts) const;
  void subtract(const double* amounts, std::vector<double>& by_row) const;
  double evaluate(const Columns& columns);
  void set_prices(const Columns& columns);
  bool pivot(int column, int released, double slope);

  int rows_ = 0;
  std::vector<int> states_, basis_, tight_;
  std::vector<Side> sides_;
  std::vector<double> target_, corners_, shortfall_, duals_, entering_, rates_;
  std::vector<double> basic_;  // [basis position][row]
  std::vector<std::pair<double, int>> kinks_;
  double lu_[kMaxBasis][kMaxBasis], amounts_[kMaxBasis];
  std::vector<Weight> prices_;
};
