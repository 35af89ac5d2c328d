// The interpolation LP: minimise costs.y over 0 <= y <= limits, subject to row.y >= need for each
// row given so far.
//
// A dual simplex, so it restarts warm after each new row. Its ratio test takes long steps: a
// variable that costs little goes straight to its limit, without a pivot of its own.
#pragma once

#include "exact/cpp/vector_table.hpp"

namespace pomdp {

class Covering {
 public:
  void start(int size, const double* costs, const double* limits) {
    size_ = size, limits_ = limits;
    tableau_.assign(costs, costs + size), tableau_.push_back(0);
    columns_.resize(size);
    for (int v = 0; v < size; ++v) columns_[v] = ~v;
    is_flipped_.assign(size, false), basic_.clear();
  }

  int n_basic() const { return int(basic_.size()); }
  double objective() const { return tableau_[size_]; }

  void solution(double* y) {
    for (int v = 0; v < size_; ++v) y[v] = is_flipped_[v] ? limits_[v] : 0;
    for (int k = 0; k < n_basic(); ++k)
      y[basic_[k]] += is_flipped_[basic_[k]] ? -line(k + 1)[size_] : line(k + 1)[size_];
  }

  // The dual solution: visit(id, multiplier) for each binding row.
  template <class Visit>
  void for_each_binding(Visit visit) const {
    for (int c = 0; c < size_; ++c)
      if (columns_[c] >= 0 && tableau_[c] > 0) visit(columns_[c], tableau_[c]);
  }

  // Adds a row that the solution falls short of, and solves again. Returns the number of pivots,
  // or 0 if rounding has left none to make. Ids are not negative.
  WIDEST_INSTRUCTIONS int add_row(const double* row, double shortfall, int id, double tolerance) {
    const auto signed_entry = [&](int v) { return is_flipped_[v] ? -row[v] : row[v]; };
    tableau_.resize(std::size_t(n_basic() + 2) * (size_ + 1));
    double* slack = line(n_basic() + 1);
    for (int c = 0; c < size_; ++c) slack[c] = columns_[c] < 0 ? signed_entry(~columns_[c]) : 0;
    for (int k = 0; k < n_basic(); ++k) add_multiple(slack, signed_entry(basic_[k]), line(k + 1));
    slack[size_] = -shortfall;
    basic_.push_back(0);
    for (int n_pivots = 1, k = n_basic(); n_pivots < 50 && pivot(k, id); ++n_pivots) {
      if (!(k = worst_line(tolerance))) return n_pivots;
      id = ~basic_[k - 1];
    }
    return 0;
  }

 private:
  static constexpr double kLeastPivot = 1e-10;

  double* line(int k) { return &tableau_[std::size_t(k) * (size_ + 1)]; }

  void add_multiple(double* __restrict target, double factor, const double* __restrict source) {
    for (int c = 0; c <= size_; ++c) target[c] += factor * source[c];
  }

  // The line of the variable that is furthest out of bounds, or 0. One that is above its limit is
  // flipped, to count down from there.
  int worst_line(double tolerance) {
    int worst = 0;
    for (int k = 1; k <= n_basic(); ++k) {
      const double value = line(k)[size_],
                   excess = std::max(-value, value - limits_[basic_[k - 1]]);
      if (excess > tolerance) worst = k, tolerance = excess;
    }
    if (worst && line(worst)[size_] > 0) {
      for (int c = 0; c <= size_; ++c) line(worst)[c] *= -1;
      line(worst)[size_] += limits_[basic_[worst - 1]];
      is_flipped_[basic_[worst - 1]] ^= 1;
    }
    return worst;
  }

  int entering_column(const double* leaving) {
    ratios_.clear();
    for (int c = 0; c < size_; ++c)
      if (leaving[c] > kLeastPivot) ratios_.emplace_back(tableau_[c] / leaving[c], c);
    for (; !ratios_.empty(); ratios_.pop_back()) {
      const auto least = std::min_element(ratios_.begin(), ratios_.end(),
                                          [](auto a, auto b) { return a.first < b.first; });
      const int c = least->second, v = ~columns_[c];
      if (v < 0 || ratios_.size() == 1 || leaving[size_] + leaving[c] * limits_[v] >= 0) return c;
      for (int k = 0; k <= n_basic(); ++k)
        line(k)[size_] += line(k)[c] * limits_[v], line(k)[c] *= -1;
      is_flipped_[v] ^= 1, *least = ratios_.back();
    }
    return -1;
  }

  WIDEST_INSTRUCTIONS bool pivot(int k, int leaving_variable) {
    double* leaving = line(k);
    const int column = entering_column(leaving), last = n_basic();
    if (column < 0) return false;
    const double inverse = 1 / leaving[column];
    for (int c = 0; c <= size_; ++c) leaving[c] *= -inverse;
    for (int other = 0; other <= last; ++other) {
      const double factor = line(other)[column];
      if (other == k || factor == 0) continue;
      add_multiple(line(other), factor, leaving);
      line(other)[column] = factor * inverse;
    }
    leaving[column] = inverse;
    if (columns_[column] < 0) {
      basic_[k - 1] = ~columns_[column];
    } else {
      if (k != last) std::copy_n(line(last), size_ + 1, leaving);
      basic_[k - 1] = basic_.back(), basic_.pop_back();
    }
    columns_[column] = leaving_variable;
    return true;
  }

  int size_ = 0;
  const double* limits_ = nullptr;
  std::vector<double> tableau_;  // the costs, then the basic variables; a last column of values
  std::vector<int> columns_;     // the non-basic variables: ~variable, or the id of a binding row
  std::vector<int> basic_;
  std::vector<char> is_flipped_;
  std::vector<std::pair<double, int>> ratios_;
};

}  // namespace pomdp
