// The pruning LP: maximise d over beliefs b, subject to b.row >= d for each row given so far.
//
// A dual simplex, so it restarts warm after each new row and d only falls. The tableau holds just
// the objective and the states with positive belief; a row that goes slack is forgotten.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace pomdp {

template <class Real>
class Simplex {
 public:
  // Rows are known by the ids that the caller gives them, which are not negative.
  void start(int n_states, const double* row, int id) {
    width_ = n_states + 1;
    const int corner = int(std::max_element(row, row + n_states) - row);
    tableau_.resize(std::max<std::size_t>(tableau_.size(), 3 * width_));
    columns_.resize(n_states);
    basic_.assign(1, corner);
    for (int s = 0; s < n_states; ++s) {
      columns_[s] = ~s;
      line(0)[s] = Real(row[s]) - row[corner];
      line(1)[s] = -1;
    }
    columns_[corner] = id;
    line(0)[corner] = -1, line(0)[n_states] = row[corner];
    line(1)[corner] = 0, line(1)[n_states] = 1;
  }

  double objective() const { return double(line(0)[width_ - 1]); }
  const std::vector<int>& support() const { return basic_; }
  double weight(int k) const { return double(line(k + 1)[width_ - 1]); }

  // The dual solution: visit(id, multiplier) for each binding row.
  template <class Visit>
  void for_each_binding(Visit visit) const {
    for (int c = 0; c + 1 < width_; ++c)
      if (columns_[c] >= 0 && line(0)[c] < 0) visit(columns_[c], double(-line(0)[c]));
  }

  // The place in the support of the most negative weight, or -1 if the belief is a true one.
  int most_negative() const {
    int worst = -1;
    for (int k = 0; k < int(basic_.size()); ++k)
      if (weight(k) < (worst < 0 ? -double(kTiny) : weight(worst))) worst = k;
    return worst;
  }

  // Each of these makes one pivot, and returns false if rounding has left none to make.
  bool drop_state(int k) { return pivot(k + 1, ~basic_[k]); }

  bool add_row(const double* row, int id) {
    const int last = int(basic_.size()) + 1;
    tableau_.resize(std::max(tableau_.size(), std::size_t(last + 1) * width_));
    Real* slack = line(last);
    for (int c = 0; c < width_; ++c) slack[c] = -line(0)[c];
    for (int c = 0; c + 1 < width_; ++c)
      if (columns_[c] < 0) slack[c] += row[~columns_[c]];
    for (int k = 1; k < last; ++k) add_multiple(slack, row[basic_[k - 1]], line(k));
    basic_.push_back(-1);
    return pivot(last, id);
  }

 private:
  static constexpr Real kTiny = 64 * std::numeric_limits<Real>::epsilon();

  Real* line(int k) { return &tableau_[std::size_t(k) * width_]; }
  const Real* line(int k) const { return &tableau_[std::size_t(k) * width_]; }

  void add_multiple(Real* __restrict target, Real factor, const Real* __restrict source) const {
    for (int c = 0; c < width_; ++c) target[c] += factor * source[c];
  }

  // Harris's ratio test: of the columns that nearly tie, take the one with the largest pivot.
  int entering_column(const Real* leaving) const {
    const Real* costs = line(0);
    Real top = 1, bottom = 0;  // the least ratio, as a fraction: divisions are slow
    for (int c = 0; c + 1 < width_; ++c) {
      const Real cost = std::max(-costs[c], Real(0)) + kTiny / 16;
      if (leaving[c] > kTiny && cost * bottom < top * leaving[c]) top = cost, bottom = leaving[c];
    }
    int column = -1;
    Real largest = kTiny;
    for (int c = 0; c + 1 < width_; ++c)
      if (leaving[c] > largest && -costs[c] * bottom <= top * leaving[c])
        column = c, largest = leaving[c];
    return column;
  }

  bool pivot(int k, int leaving_variable) {
    Real* leaving = line(k);
    const int column = entering_column(leaving), last = int(basic_.size());
    if (column < 0) return false;
    const Real inverse = 1 / leaving[column];
    for (int c = 0; c < width_; ++c) leaving[c] *= -inverse;
    leaving[column] = inverse;
    for (int other = 0; other <= last; ++other) {
      if (other == k) continue;
      const Real factor = line(other)[column];
      add_multiple(line(other), factor, leaving);
      line(other)[column] = factor * inverse;
    }
    if (columns_[column] < 0) {
      basic_[k - 1] = ~columns_[column];
    } else {
      if (k != last) std::copy_n(line(last), width_, leaving);
      basic_[k - 1] = basic_.back();
      basic_.pop_back();
    }
    columns_[column] = leaving_variable;
    return true;
  }

  int width_ = 0;
  std::vector<Real> tableau_;  // the objective, then the support; a last column holds the values
  std::vector<int> columns_;   // the non-basic variables: ~state, or the id of a binding row
  std::vector<int> basic_;
};

}  // namespace pomdp
