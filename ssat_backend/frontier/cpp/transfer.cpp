#include "transfer.hpp"

#include <cmath>

#include "interner.hpp"

namespace {

using Column = std::vector<Weight>;

double largest(const Column& column) {
  double most = 0;
  for (const Weight& entry : column) most = std::max(most, entry.value);
  return most;
}

// Equal but for the rounding of the few products that made them.
bool is_same(const Weight& a, const Weight& b) {
  return a.state == b.state && std::abs(a.value - b.value) <= 2e-15 * a.value;
}

}  // namespace

Transfer::Transfer(const std::vector<Slice<const Cell>>& rows, const std::vector<int>& offsets)
    : dense_(size_of(rows)), taps_(offsets.size() - 1) {
  std::vector<Column> columns(offsets.back()), mixtures;
  for (int state = 0; state < size_of(rows); ++state)
    for (const Cell& cell : rows[state]) columns[cell.column].push_back({state, cell.weight});
  HashIndex known;
  size_t n_entries = 0;
  for (int outcome = 0; outcome < size_of(taps_); ++outcome) {
    for (int index = offsets[outcome]; index < offsets[outcome + 1]; ++index) {
      Column& column = columns[index];
      const double factor = largest(column);
      if (factor == 0) continue;
      uint64_t hash = 1;
      for (Weight& entry : column)
        hash = ::mix(hash + entry.state, leading_bits(entry.value /= factor, 24));
      const int mixture = known.find_or_add(hash, n_mixtures_, [&](int other) {
        const Column& rival = mixtures[other];
        return std::equal(column.begin(), column.end(), rival.begin(), rival.end(), is_same);
      });
      taps_[outcome].push_back({index - offsets[outcome], mixture, factor});
      if (mixture < n_mixtures_) continue;
      ++n_mixtures_, n_entries += column.size();
      mixtures.push_back(std::move(column));
    }
  }
  const bool is_dense = 8 * n_entries > rows.size() * n_mixtures_;
  if (!is_dense) sparse_.resize(rows.size());
  for (int mixture = 0; mixture < n_mixtures_; ++mixture) {
    std::vector<double> values(is_dense ? rows.size() : 0);
    for (const Weight& entry : mixtures[mixture]) {
      if (is_dense)
        values[entry.state] = entry.value;
      else
        sparse_[entry.state].push_back({mixture, entry.value});
    }
    if (is_dense) dense_.add(values.data());
  }
}

void Transfer::mix(Weights weights, std::vector<double>& mixtures, Meter& meter) const {
  if (size_of(mixtures) < n_mixtures_ + Columns::kLanes)
    mixtures.resize(n_mixtures_ + Columns::kLanes);
  if (sparse_.empty()) return dense_.multiply(weights, mixtures.data(), meter);
  std::fill_n(mixtures.begin(), n_mixtures_, 0);
  int64_t work = 20 + n_mixtures_ / 8;
  for (const auto [state, value] : weights) {
    for (const Weight& part : sparse_[state]) mixtures[part.state] += value * part.value;
    work += 2 + size_of(sparse_[state]);
  }
  meter.spend(work);
}

Weights Transfer::tap(int index, const double* mixtures, Weight* room, Meter& meter) const {
  Weight* last = room;
  for (const Tap& tap : taps_[index]) {
    const double value = tap.factor * mixtures[tap.mixture];
    *last = {tap.state, value};
    last += value > 0;
  }
  meter.spend(10 + size_of(taps_[index]));
  return {room, last};
}
