// Numbers sequences of integers so that equal sequences, and only those, get equal numbers.
#pragma once

#include <cstring>

#include "meter.hpp"

inline uint64_t mix(uint64_t hash, uint64_t item) {
  hash = (hash ^ item) * 0x9E3779B97F4A7C15ull;
  return hash ^ (hash >> 32);
}

// A positive number rounded to this many bits of mantissa, for hashing.
inline uint64_t leading_bits(double number, int kept) {
  uint64_t bits;
  std::memcpy(&bits, &number, sizeof bits);
  return (bits + (1ull << (52 - kept) >> 1)) >> (52 - kept);
}

// An open-addressing set of the numbers 0, 1, ..., whose keys the caller holds.
class HashIndex {
 public:
  // The number with this hash that `matches`; if there is none, `fresh` is stored and returned.
  template <class Matches>
  int find_or_add(uint64_t full_hash, int fresh, Matches matches) {
    if (2 * ++count_ > cells_.size()) grow();
    const auto hash = static_cast<uint32_t>(full_hash);
    for (size_t at = hash;; ++at) {
      Cell& cell = cells_[at & (cells_.size() - 1)];
      if (cell.number < 0) return (cell = {hash, fresh}).number;
      if (cell.hash == hash && matches(cell.number)) return --count_, cell.number;
    }
  }

 private:
  struct Cell {
    uint32_t hash = 0;
    int number = -1;
  };

  void grow() {
    std::vector<Cell> old(std::max<size_t>(16, 2 * cells_.size()));
    old.swap(cells_);
    for (const Cell& cell : old) {
      if (cell.number < 0) continue;
      size_t at = cell.hash;
      while (cells_[at & (cells_.size() - 1)].number >= 0) ++at;
      cells_[at & (cells_.size() - 1)] = cell;
    }
  }

  std::vector<Cell> cells_;
  size_t count_ = 0;
};

class Interner {
 public:
  using View = Slice<const int>;  // valid until the next call of `intern`

  int intern(const std::vector<int>& sequence) {
    uint64_t hash = 1;
    for (int item : sequence) hash = mix(hash, static_cast<uint32_t>(item));
    const int number = index_.find_or_add(hash, size(), [&](int other) {
      const View view = (*this)[other];
      return std::equal(view.first, view.last, sequence.begin(), sequence.end());
    });
    if (number == size()) {
      items_.insert(items_.end(), sequence.begin(), sequence.end());
      starts_.push_back(items_.size());
    }
    return number;
  }

  int intern_set(std::vector<int>& items) {
    std::sort(items.begin(), items.end());
    items.erase(std::unique(items.begin(), items.end()), items.end());
    return intern(items);
  }

  View operator[](int number) const {
    return {items_.data() + starts_[number], items_.data() + starts_[number + 1]};
  }
  int size() const { return size_of(starts_) - 1; }

 private:
  HashIndex index_;
  std::vector<int> items_;
  std::vector<size_t> starts_{0};
};
