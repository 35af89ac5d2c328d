// A set of value vectors, laid out so that finding the best one at a sparse belief vectorises.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

#if defined(__x86_64__) && defined(__ELF__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST_INSTRUCTIONS __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDEST_INSTRUCTIONS
#endif

namespace pomdp {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr int kLanes = 8;

struct Belief {
  const int* states;
  const double* weights;
  int size;

  double dot(const double* vector) const {
    double sum = 0;
    for (int k = 0; k < size; ++k) sum += weights[k] * vector[states[k]];
    return sum;
  }
};

struct Best {
  int index = -1;
  double value = -kInfinity;
};

// Blocks of eight vectors, state by state. A last row holds 0, or -infinity for a hidden vector.
class VectorTable {
 public:
  explicit VectorTable(int n_states = 0) : n_states_(n_states) {}
  VectorTable(const double* vectors, int size, int n_states) : n_states_(n_states) {
    for (int i = 0; i < size; ++i) push(vectors + std::size_t(i) * n_states);
  }

  int size() const { return size_; }
  int n_blocks() const { return (size_ + kLanes - 1) / kLanes; }
  double at(int i, int state) const { return data_[place(i, state)]; }
  double& at(int i, int state) { return data_[place(i, state)]; }
  bool is_shown(int i) const { return at(i, n_states_) == 0; }
  void show(int i, bool shown) { at(i, n_states_) = shown ? 0 : -kInfinity; }
  void clear() { size_ = 0; }

  void push(const double* vector) {
    if (size_ % kLanes == 0) {
      data_.resize(std::max(data_.size(), place(size_ + kLanes, 0)));
      for (int lane = 0; lane < kLanes; ++lane) show(size_ + lane, false);
    }
    for (int s = 0; s < n_states_; ++s) at(size_, s) = vector[s];
    show(size_++, true);
  }

  // The values at a belief of the eight vectors of one block.
  void score(int block, Belief belief, double* values) const {
    const double* rows = &data_[place(block * kLanes, 0)];
    double sums[kLanes];
    std::copy_n(rows + n_states_ * kLanes, kLanes, sums);
    for (int k = 0; k < belief.size; ++k) {
      const double* row = rows + std::size_t(belief.states[k]) * kLanes;
#pragma GCC unroll 1  // unrolled first, the lanes would not be vectorised
      for (int lane = 0; lane < kLanes; ++lane) sums[lane] += belief.weights[k] * row[lane];
    }
    std::copy_n(sums, kLanes, values);
  }

  WIDEST_INSTRUCTIONS Best best(Belief belief) const {
    return best_by([&](int block, double* values) { score(block, belief, values); });
  }

  // The vector that comes closest to dominating `own` pointwise, and its least lead over it.
  WIDEST_INSTRUCTIONS Best closest_above(const double* own) const {
    return best_by([&](int block, double* values) {
      const double* rows = &data_[place(block * kLanes, 0)];
      double leads[kLanes];
      for (int lane = 0; lane < kLanes; ++lane)
        leads[lane] = rows[lane] - own[0] + rows[n_states_ * kLanes + lane];
      for (int s = 1; s < n_states_; ++s) {
#pragma GCC unroll 1
        for (int lane = 0; lane < kLanes; ++lane)
          leads[lane] = std::min(leads[lane], rows[s * kLanes + lane] - own[s]);
      }
      std::copy_n(leads, kLanes, values);
    });
  }

 private:
  std::size_t place(int i, int state) const {
    return (std::size_t(i / kLanes) * (n_states_ + 1) + state) * kLanes + i % kLanes;
  }

  template <class Score>
  Best best_by(Score score_block) const {
    double tops[kLanes], blocks[kLanes] = {}, values[kLanes];
    std::fill_n(tops, kLanes, -kInfinity);
    for (int block = 0; block < n_blocks(); ++block) {
      score_block(block, values);
#pragma GCC unroll 1
      for (int lane = 0; lane < kLanes; ++lane) {
        blocks[lane] = values[lane] > tops[lane] ? block : blocks[lane];
        tops[lane] = std::max(tops[lane], values[lane]);
      }
    }
    Best best;
    for (int lane = 0; lane < kLanes; ++lane)
      if (tops[lane] > best.value) best = {int(blocks[lane]) * kLanes + lane, tops[lane]};
    return best;
  }

  int n_states_, size_ = 0;
  std::vector<double> data_;
};

}  // namespace pomdp
