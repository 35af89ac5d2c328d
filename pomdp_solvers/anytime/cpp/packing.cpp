#include "packing.hpp"

namespace anytime {
namespace {

constexpr double kLeastPivot = 1e-9;

WIDE void add_scaled(double* __restrict to, const double* from, double factor, size_t count) {
  for (size_t i = 0; i < count; ++i) to[i] += factor * from[i];
}

}  // namespace

void Packing::reset(int n_rows) {
  n_rows_ = n_rows;
  basic.assign(n_rows, -1);
  level.assign(n_rows, 1);
  gains.clear(), prices.clear(), columns_.clear(), inverse_.clear();
}

double* Packing::add_column(double gain) {
  gains.push_back(gain);
  columns_.resize(columns_.size() + n_rows_);
  return &columns_[columns_.size() - n_rows_];
}

double Packing::solve(double tolerance) {
  for (size_t k = 0; k < prices.size(); ++k) {
    prices[k].weight = 0;
    for (auto [row, _] : prices)
      if (basic[row] >= 0) prices[k].weight += gains[basic[row]] * inverse_[k * n_rows_ + row];
  }
  double work = 0;
  // Any basis on the way is feasible, so a cap is all that cycling needs.
  for (size_t left = 2 * gains.size(); left > 0; --left) {
    int column = -1, slack = -1;
    double profit = tolerance;
    for (size_t j = 0; j < gains.size(); ++j) {
      double reduced = gains[j];
      for (auto [row, price] : prices) reduced -= price * columns_[j * n_rows_ + row];
      if (reduced > profit) profit = reduced, column = int(j);
    }
    for (size_t k = 0; k < prices.size(); ++k)
      if (-prices[k].weight > profit) profit = -prices[k].weight, slack = int(k), column = -1;
    work += (prices.size() + 1.0) * (gains.size() + 0.5 * n_rows_ + 20) + 3 * n_rows_;
    if (slack >= 0) {
      direction_.assign(&inverse_[slack * n_rows_], &inverse_[slack * n_rows_] + n_rows_);
    } else if (column >= 0) {
      const double* entering = &columns_[column * n_rows_];
      direction_.assign(entering, entering + n_rows_);
      for (auto [row, _] : prices) direction_[row] = 0;
      for (size_t k = 0; k < prices.size(); ++k)
        if (double factor = entering[prices[k].index]; factor != 0)
          add_scaled(direction_.data(), &inverse_[k * n_rows_], factor, n_rows_);
    } else {
      break;
    }
    int leaving = -1;
    double step = INFINITY;
    for (size_t row = 0; row < n_rows_; ++row) {
      // The nudge prefers the larger pivot among rows that are all but tied.
      double room = std::max(level[row], 0.0) + 1e-13;
      if (room < step * direction_[row] && direction_[row] > kLeastPivot)
        step = room / direction_[row], leaving = int(row);
    }
    if (leaving < 0) break;
    pivot(leaving, column, profit);
  }
  return work;
}

void Packing::pivot(int row, int column, double profit) {
  if (std::none_of(prices.begin(), prices.end(), [&](Entry e) { return e.index == row; })) {
    prices.push_back({row, 0});
    inverse_.resize(inverse_.size() + n_rows_);
    inverse_[inverse_.size() - n_rows_ + row] = 1;
  }
  auto eliminate = [&](double* vector) {
    double factor = vector[row] / direction_[row];
    if (factor != 0) add_scaled(vector, direction_.data(), -factor, n_rows_);
    return vector[row] = factor;
  };
  eliminate(level.data());
  for (size_t k = 0; k < prices.size(); ++k)
    prices[k].weight += profit * eliminate(&inverse_[k * n_rows_]);
  basic[row] = column;
}

}  // namespace anytime
