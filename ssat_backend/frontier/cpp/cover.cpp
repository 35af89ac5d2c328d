#include "cover.hpp"

#include <algorithm>
#include <cmath>

void Cover::start(Weights target, const double* corners) {
  ++n_solved;
  rows_ = size_of(target);
  states_.resize(rows_), target_.resize(rows_), corners_.resize(rows_), duals_.resize(rows_);
  for (int row = 0; row < rows_; ++row) {
    states_[row] = target[row].state;
    target_[row] = target[row].value;
    corners_[row] = corners[states_[row]];
  }
  sides_.assign(rows_, kShort);
  basis_.clear(), tight_.clear();
  basic_.resize(size_t(kMaxBasis) * rows_);
}

// LU with partial pivoting of the basic columns on the tight rows, which it reorders.
bool Cover::factor() {
  const int k = size_of(basis_);
  for (int i = 0; i < k; ++i)
    for (int j = 0; j < k; ++j) lu_[i][j] = basic_[j * rows_ + tight_[i]];
  for (int j = 0; j < k; ++j) {
    int lead = j;
    for (int i = j + 1; i < k; ++i)
      if (std::abs(lu_[i][j]) > std::abs(lu_[lead][j])) lead = i;
    if (!(std::abs(lu_[lead][j]) > 1e-100)) return false;
    if (lead != j)
      std::swap_ranges(lu_[j], lu_[j] + k, lu_[lead]), std::swap(tight_[j], tight_[lead]);
    lu_[j][j] = 1 / lu_[j][j];
    for (int i = j + 1; i < k; ++i) {
      const double ratio = lu_[i][j] *= lu_[j][j];
      for (int l = j + 1; l < k; ++l) lu_[i][l] -= ratio * lu_[j][l];
    }
  }
  return true;
}

// The amounts of the basic columns that match a vector on the tight rows.
void Cover::solve(const double* by_row, double* amounts) const {
  const int k = size_of(basis_);
  for (int i = 0; i < k; ++i) {
    double sum = by_row[tight_[i]];
    for (int j = 0; j < i; ++j) sum -= lu_[i][j] * amounts[j];
    amounts[i] = sum;
  }
  for (int i = k - 1; i >= 0; --i) {
    double sum = amounts[i];
    for (int j = k - 1; j > i; --j) sum -= lu_[i][j] * amounts[j];
    amounts[i] = sum * lu_[i][i];
  }
}

void Cover::subtract(const double* amounts, std::vector<double>& by_row) const {
  for (int j = 0; j < size_of(basis_); ++j) {
    const double amount = amounts[j], *column = &basic_[j * rows_];
    for (int row = 0; row < rows_; ++row) by_row[row] -= amount * column[row];
  }
}

double Cover::evaluate(const Columns& columns) {
  solve(target_.data(), amounts_);
  double cost = 0;
  for (int j = 0; j < size_of(basis_); ++j) {
    amounts_[j] = std::max(amounts_[j], 0.0);
    cost += amounts_[j] * columns.cost(basis_[j]);
  }
  shortfall_ = target_;
  subtract(amounts_, shortfall_);
  for (int row = 0; row < rows_; ++row) cost += corners_[row] * std::max(shortfall_[row], 0.0);
  return cost;
}

void Cover::set_prices(const Columns& columns) {
  const int k = size_of(basis_);
  double solution[kMaxBasis];
  for (int row = 0; row < rows_; ++row) duals_[row] = sides_[row] == kShort ? corners_[row] : 0;
  for (int j = 0; j < k; ++j) {
    double sum = columns.cost(basis_[j]);
    for (int row = 0; row < rows_; ++row) sum -= duals_[row] * basic_[j * rows_ + row];
    for (int i = 0; i < j; ++i) sum -= lu_[i][j] * solution[i];
    solution[j] = sum * lu_[j][j];
  }
  for (int j = k - 1; j >= 0; --j) {
    for (int i = k - 1; i > j; --i) solution[j] -= lu_[i][j] * solution[i];
    duals_[tight_[j]] = solution[j];
  }
  prices_.clear();
  for (int row = 0; row < rows_; ++row)
    if (duals_[row] != 0) prices_.push_back({states_[row], duals_[row]});
}

// Raises `entering_`, which is a column or else the slack of the tight row at `released`, for as
// long as the cost falls.
bool Cover::pivot(int column, int released, double slope) {
  const int k = size_of(basis_);
  double drops[kMaxBasis], limit = kInfinity, magnitude = 0;
  solve(entering_.data(), drops);
  rates_ = entering_;
  subtract(drops, rates_);
  int leaving = -1, tightened = -1;
  for (int j = 0; j < k; ++j) magnitude += std::abs(drops[j]);
  for (int j = 0; j < k; ++j)
    if (drops[j] > 1e-13 * magnitude && amounts_[j] < limit * drops[j])
      limit = amounts_[j] / drops[j], leaving = j;
  kinks_.clear();
  for (int row = 0; row < rows_; ++row) {
    const double rate = sides_[row] * rates_[row];
    const double distance = std::max(sides_[row] * shortfall_[row], 0.0);
    if (rate > 0 && distance < limit * rate) kinks_.emplace_back(distance / rate, row);
  }
  while (!kinks_.empty() && tightened < 0) {
    std::iter_swap(std::min_element(kinks_.begin(), kinks_.end()), kinks_.end() - 1);
    const int row = kinks_.back().second;
    kinks_.pop_back();
    slope += corners_[row] * std::abs(rates_[row]);
    const bool is_stop = slope >= 0 || (kinks_.empty() && leaving < 0);
    sides_[row] = is_stop ? kTight : Side(-sides_[row]);
    if (is_stop) tightened = row;
  }
  if (tightened < 0 && leaving < 0) return false;
  if (tightened >= 0) tight_.push_back(tightened);
  if (tightened < 0) {
    basis_[leaving] = basis_.back(), basis_.pop_back();
    if (leaving < k - 1) std::copy_n(&basic_[(k - 1) * rows_], rows_, &basic_[leaving * rows_]);
  }
  if (column < 0) return tight_.erase(tight_.begin() + released), true;
  std::copy_n(entering_.begin(), rows_, &basic_[basis_.size() * rows_]);
  basis_.push_back(column);
  return true;
}

double Cover::minimise(const Columns& columns, double goal, Meter& meter) {
  constexpr double kNoise = 2e-15;
  double least = kInfinity;
  for (int round = 0; round < 30 + 4 * std::min(rows_, kMaxBasis) && factor(); ++round) {
    const int k = size_of(basis_);
    meter.spend(100 + 8 * rows_ + 2 * k * rows_ + 6 * k * k + k * k * k / 4);
    least = std::min(least, evaluate(columns));
    if (least <= goal) break;
    set_prices(columns);
    int column = -1, released = -1;
    double slope = 0;
    for (int i = 0; i < k; ++i) {
      const double price = duals_[tight_[i]], corner = corners_[tight_[i]];
      const double margin = std::min(price, corner - price);
      if (margin < slope && margin < -kNoise * corner) slope = margin, released = i;
    }
    entering_.assign(rows_, 0);
    if (released >= 0) {
      const int row = tight_[released];
      entering_[row] = duals_[row] < 0 ? -1 : 1;
    } else {
      const Columns::Best best = columns.best(prices_, meter);
      if (!(best.value > kNoise) || k == kMaxBasis) break;
      if (std::find(basis_.begin(), basis_.end(), best.column) != basis_.end()) break;
      column = best.column, slope = -best.value;
      for (int row = 0; row < rows_; ++row) entering_[row] = columns.at(column, states_[row]);
    }
    const int freed = released < 0 ? -1 : tight_[released];
    if (!pivot(column, released, slope)) break;
    if (freed >= 0) sides_[freed] = entering_[freed] < 0 ? kSurplus : kShort;
    ++n_pivots;
  }
  return least;
}
