// Dense vectors with costs, interleaved so that one sparse vector meets many of them at once.
#pragma once

#include <limits>

#include "meter.hpp"

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Weight {
  int state;
  double value;
};
using Weights = Slice<const Weight>;  // a sparse vector

class Columns {
 public:
  static constexpr int kLanes = 16;
  struct alignas(64) Lanes {
    double values[kLanes];
  };
  struct Best {
    int column;
    double value;
  };

  Columns() = default;
  explicit Columns(int rows) : rows_(rows) {}
  int size() const { return size_; }
  double at(int column, int row) const { return data_[place(column, row)].values[column % kLanes]; }
  double cost(int column) const { return costs_[column]; }
  double& cost(int column) { return costs_[column]; }
  // Overwrites a column, or appends one if `column` is `size()`.
  void set(int column, const double* values, double cost = 0);
  void add(const double* values, double cost = 0) { set(size_, values, cost); }
  // The column that maximises `weights . column - cost`; -1 if there is none.
  Best best(Weights weights, Meter& meter) const;
  // `weights . column` for every column, and zeros up to the next multiple of `kLanes`.
  void multiply(Weights weights, double* products, Meter& meter) const;

 private:
  size_t place(int column, int row) const { return size_t(column / kLanes) * rows_ + row; }
  int64_t work(Weights weights) const { return (size_ + 7) / 8 * (size_of(weights) + 3) * 2 / 3; }

  int rows_ = 0, size_ = 0;
  std::vector<Lanes> data_;  // [block of columns][row]
  std::vector<double> costs_;
};
