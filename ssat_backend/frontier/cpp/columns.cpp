#include "columns.hpp"

#if defined(__x86_64__) && defined(__ELF__) && defined(__GLIBC__)
#define WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WIDE_VECTORS
#endif

namespace {

constexpr int kLanes = Columns::kLanes;
using Lanes = Columns::Lanes;
typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));

// Even and odd weights are summed apart, so that an addition need not wait for the one before.
template <int kQuads>
[[gnu::always_inline]] inline void multiply_block(const Lanes* block, Weights weights, Quad* sums) {
  Quad even[kQuads] = {}, odd[kQuads] = {};
  const auto row = [&](const Weight* w) { return (const Quad*)block[w->state].values; };
  const Weight* weight = weights.first;
  for (; weights.last - weight > 1; weight += 2) {
    for (int i = 0; i < kQuads; ++i) even[i] += weight[0].value * row(weight)[i];
    for (int i = 0; i < kQuads; ++i) odd[i] += weight[1].value * row(weight + 1)[i];
  }
  if (weight != weights.last)
    for (int i = 0; i < kQuads; ++i) even[i] += weight->value * row(weight)[i];
  for (int i = 0; i < kQuads; ++i) sums[i] = even[i] + odd[i];
}

template <int kQuads>
[[gnu::always_inline]] inline void scan_block(const Lanes* block, const double* costs, int first,
                                              Weights weights, Columns::Best& best) {
  Quad sums[kQuads];
  multiply_block<kQuads>(block, weights, sums);
  for (int i = 0; i < kQuads; ++i) sums[i] -= ((const Quad*)(costs + first))[i];
  Quad most = sums[0];
  for (int i = 1; i < kQuads; ++i) most = sums[i] > most ? sums[i] : most;
  const double value = std::max(std::max(most[0], most[1]), std::max(most[2], most[3]));
  if (!(value > best.value)) return;
  best.value = value;
  for (int lane = 4 * kQuads - 1; lane >= 0; --lane)
    best.column = sums[lane / 4][lane % 4] == value ? first + lane : best.column;
}

WIDE_VECTORS Columns::Best scan(const Lanes* block, const double* costs, int size, int rows,
                                Weights weights) {
  Columns::Best best{-1, -kInfinity};
  int first = 0;
  for (; size - first > 8; first += kLanes, block += rows)
    scan_block<4>(block, costs, first, weights, best);
  if (size - first > 4)
    scan_block<2>(block, costs, first, weights, best);
  else if (size > first)
    scan_block<1>(block, costs, first, weights, best);
  return best;
}

WIDE_VECTORS void multiply_all(const Lanes* block, int size, int rows, Weights weights,
                               double* products) {
  for (int first = 0; first < size; first += kLanes, block += rows)
    multiply_block<4>(block, weights, (Quad*)(products + first));
}

}  // namespace

void Columns::set(int column, const double* values, double cost) {
  if (column == size_ && size_++ % kLanes == 0) {
    costs_.resize(costs_.size() + kLanes, kInfinity);
    data_.resize(data_.size() + rows_);
  }
  costs_[column] = cost;
  for (int row = 0; row < rows_; ++row)
    data_[place(column, row)].values[column % kLanes] = values[row];
}

Columns::Best Columns::best(Weights weights, Meter& meter) const {
  meter.spend(15 + work(weights));
  return scan(data_.data(), costs_.data(), size_, rows_, weights);
}

void Columns::multiply(Weights weights, double* products, Meter& meter) const {
  meter.spend(15 + work(weights));
  multiply_all(data_.data(), size_, rows_, weights, products);
}
