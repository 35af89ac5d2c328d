// A set of value vectors, laid out so that finding the best one at a sparse belief vectorises.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <limits>
#include <vector>

#if defined(__x86_64__) && defined(__ELF__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST_INSTRUCTIONS __attribute__((target_clones("avx2", "default")))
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
  int index;
  double value;  // -infinity if there was nothing to choose from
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
  double at(int i, int state) const { return rows(i / kLanes)[state].lanes[i % kLanes]; }
  double& at(int i, int state) { return data_[first_row(i / kLanes) + state].lanes[i % kLanes]; }
  bool is_shown(int i) const { return at(i, n_states_) == 0; }
  void show(int i, bool shown) { at(i, n_states_) = shown ? 0 : -kInfinity; }
  void clear() { size_ = 0; }
  void reset(int n_states) { n_states_ = n_states, size_ = 0; }

  void push(const double* vector) {
    if (size_ % kLanes == 0) {
      data_.resize(std::max(data_.size(), first_row(n_blocks() + 1)));
      std::fill_n(&data_[first_row(n_blocks())], n_states_, Row{});
      for (int lane = 0; lane < kLanes; ++lane) show(size_ + lane, false);
    }
    for (int s = 0; s < n_states_; ++s) at(size_, s) = vector[s];
    show(size_++, true);
  }

  // `values` has room for a whole number of blocks.
  WIDEST_INSTRUCTIONS void score_all(Belief belief, double* values) const {
    score(belief, [&](int block, const Octet& sums) {
      std::memcpy(values + block * kLanes, &sums, sizeof sums);
    });
  }

  WIDEST_INSTRUCTIONS Best best(Belief belief) const {
    Leaders leaders;
    score(belief, leaders);
    return leaders.best();
  }

  // The best of every eighth vector: several good ones for the price of the best.
  WIDEST_INSTRUCTIONS std::array<Best, kLanes> best_by_lane(Belief belief) const {
    Leaders leaders;
    score(belief, leaders);
    std::array<Best, kLanes> lanes;
    for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = leaders.of_lane(lane);
    return lanes;
  }

  // The vector that comes closest to dominating `own` pointwise, and its least lead over it.
  WIDEST_INSTRUCTIONS Best closest_above(const double* own) const {
    Leaders leaders;
    for (int block = 0; block < n_blocks(); ++block) {
      const Row* row = rows(block);
      Octet least = {row[n_states_].low() + (row->low() - own[0]),
                     row[n_states_].high() + (row->high() - own[0])};
      for (int s = 1; s < n_states_; ++s) {
        const Quad low = row[s].low() - own[s], high = row[s].high() - own[s];
        least = {least.low < low ? least.low : low, least.high < high ? least.high : high};
      }
      leaders(block, least);
    }
    return leaders.best();
  }

 private:
  // Left to itself, the compiler keeps the sums in memory, which is several times slower.
  using Quad = double __attribute__((vector_size(32), may_alias));

  struct alignas(64) Row {
    double lanes[kLanes];
    const Quad& low() const { return *reinterpret_cast<const Quad*>(lanes); }
    const Quad& high() const { return *reinterpret_cast<const Quad*>(lanes + 4); }
  };

  struct Octet {
    Quad low, high;
    void add(double weight, const Row& row) {
      low += weight * row.low(), high += weight * row.high();
    }
  };

  // For each lane, the highest value so far and its block.
  struct Leaders {
    Octet tops = {Quad{} - kInfinity, Quad{} - kInfinity}, blocks = {};

    [[gnu::always_inline]] void operator()(int block, const Octet& values) {
      const Quad here = Quad{} + double(block);
      blocks.low = values.low > tops.low ? here : blocks.low;
      blocks.high = values.high > tops.high ? here : blocks.high;
      tops.low = values.low > tops.low ? values.low : tops.low;
      tops.high = values.high > tops.high ? values.high : tops.high;
    }

    Best of_lane(int lane) const {
      return lane < 4 ? Best{int(blocks.low[lane]) * kLanes + lane, tops.low[lane]}
                      : Best{int(blocks.high[lane - 4]) * kLanes + lane, tops.high[lane - 4]};
    }

    [[gnu::always_inline]] Best best() const {
      const auto is_high = tops.high > tops.low;
      const Quad values = is_high ? tops.high : tops.low;
      const Quad indices = is_high ? blocks.high * kLanes + 4 : blocks.low * kLanes;
      const int left = values[1] > values[0], right = 2 + (values[3] > values[2]);
      const int lane = left + (right - left) * (values[right] > values[left]);
      return {int(indices[lane]) + lane, values[lane]};
    }
  };

  std::size_t first_row(int block) const { return std::size_t(block) * (n_states_ + 1); }
  const Row* rows(int block) const { return data_.data() + first_row(block); }

  // visit(block, values) for each block. Several blocks at once hide the latency of the additions.
  template <class Visit>
  [[gnu::always_inline]] void score(Belief belief, Visit&& visit) const {
    int block = 0;
    for (; block + 4 <= n_blocks(); block += 4) score_blocks<4>(block, belief, visit);
    if (block + 2 <= n_blocks()) score_blocks<2>(block, belief, visit), block += 2;
    if (block < n_blocks()) score_blocks<1>(block, belief, visit);
  }

  template <int kCount, class Visit>
  [[gnu::always_inline]] void score_blocks(int first, Belief belief, Visit& visit) const {
    Octet sums[kCount];
    for (int j = 0; j < kCount; ++j)
      sums[j] = {rows(first + j)[n_states_].low(), rows(first + j)[n_states_].high()};
    for (int k = 0; k < belief.size; ++k)
      for (int j = 0; j < kCount; ++j)
        sums[j].add(belief.weights[k], rows(first + j)[belief.states[k]]);
    for (int j = 0; j < kCount; ++j) visit(first + j, sums[j]);
  }

  int n_states_, size_ = 0;
  std::vector<Row> data_;
};

}  // namespace pomdp
