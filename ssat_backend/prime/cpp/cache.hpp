// The component cache, least recently used out first (Salmon 2018, 6.4).
//
// A learned clause follows from the whole formula, so while some other component is unsatisfiable
// it can cut true models out of this one (Sang et al. 2004). An entry that may have been hurt so is
// *provisional*: the search retracts it unless those other components turn out satisfiable.
#pragma once

#include <deque>

#include "components.hpp"
#include "natural.hpp"

namespace prime {

// What is known of a component.
struct Outcome {
  Bounds bounds;
  int node = kNone;  // in the recorded graph
  Natural count;
};

class Cache {
 public:
  Cache(const Settings& settings, Statistics& statistics);

  bool find(const Key& key, Outcome& outcome, bool& was_provisional);
  void store(const Key& key, const Outcome& outcome, bool is_provisional);

  // Provisional entries are settled in the reverse order of their making, back to a mark.
  uint64_t mark() const { return n_forgotten_ + provisional_.size(); }
  void retract(uint64_t mark);
  void confirm(uint64_t mark);

 private:
  struct Entry {
    Key key;
    Bounds bounds;
    int node;
    int chain;         // the next entry in its bucket, or in the free list
    int older, newer;  // a ring through entry 0
    bool is_used, is_provisional;
  };
  static constexpr int kChunk = 256;  // growing by chunks never needs the memory twice

  Entry& at(int index) { return chunks_[unsigned(index) / kChunk][unsigned(index) % kChunk]; }
  int& bucket(const Key& key) { return buckets_[key.low & (buckets_.size() - 1)]; }
  int locate(const Key& key);
  void unlink(int index);
  void link_as_newest(int index);
  void erase(int index);
  void grow_buckets();
  uint64_t bytes() const;

  const Settings& settings_;
  Statistics& statistics_;
  std::vector<std::vector<Entry>> chunks_;
  std::deque<Natural> counts_;  // [entry], when counting
  std::vector<int> buckets_, provisional_;
  int n_allocated_ = 1, free_ = 0;
  uint64_t n_entries_ = 0, digit_bytes_ = 0, n_forgotten_ = 0;
};

}  // namespace prime
