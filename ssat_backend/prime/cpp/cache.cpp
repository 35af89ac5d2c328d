#include "cache.hpp"

namespace prime {
namespace {

uint64_t heap_bytes(const Natural& count) {
  return count.empty() ? 0 : 32 + count.size() * sizeof(uint32_t);
}

}  // namespace

Cache::Cache(const Settings& settings, Statistics& statistics)
    : settings_(settings), statistics_(statistics), counts_(1), buckets_(64) {
  chunks_.emplace_back(kChunk);
}

// Each entry answers for up to two buckets and two places in the list of provisional entries.
uint64_t Cache::bytes() const {
  const size_t count_bytes = settings_.output == Output::kCount ? sizeof(Natural) : 0;
  return n_entries_ * (sizeof(Entry) + 4 * sizeof(int) + count_bytes) + digit_bytes_;
}

int Cache::locate(const Key& key) {
  int index = bucket(key);
  while (index && !(at(index).key == key)) index = at(index).chain;
  return index;
}

void Cache::unlink(int index) {
  at(at(index).older).newer = at(index).newer;
  at(at(index).newer).older = at(index).older;
}

void Cache::link_as_newest(int index) {
  at(index).older = at(0).older;
  at(index).newer = 0;
  at(at(0).older).newer = index;
  at(0).older = index;
}

bool Cache::find(const Key& key, Outcome& outcome, bool& was_provisional) {
  const int index = locate(key);
  if (!index) return false;
  unlink(index);
  link_as_newest(index);
  outcome.bounds = at(index).bounds;
  outcome.node = at(index).node;
  if (settings_.output == Output::kCount) outcome.count = counts_[index];
  was_provisional = at(index).is_provisional;
  return true;
}

void Cache::erase(int index) {
  int* link = &bucket(at(index).key);
  while (*link != index) link = &at(*link).chain;
  *link = at(index).chain;
  unlink(index);
  at(index).is_used = false;
  at(index).chain = free_;
  free_ = index;
  --n_entries_;
  if (settings_.output != Output::kCount) return;
  digit_bytes_ -= heap_bytes(counts_[index]);
  Natural().swap(counts_[index]);
}

void Cache::grow_buckets() {
  buckets_.assign(2 * buckets_.size(), 0);
  for (int index = 1; index < n_allocated_; ++index) {
    if (!at(index).is_used) continue;
    at(index).chain = bucket(at(index).key);
    bucket(at(index).key) = index;
  }
}

void Cache::store(const Key& key, const Outcome& outcome, bool is_provisional) {
  if (settings_.cache_entries == 0) return;
  if (provisional_.size() > 2 * size_t(n_allocated_)) {  // mostly evicted entries by now
    const uint64_t old_mark = mark();
    retract(0);
    n_forgotten_ = old_mark;
  }
  if (const int old = locate(key)) erase(old);
  if (n_entries_ >= buckets_.size()) grow_buckets();
  int index = free_;
  if (index) {
    free_ = at(index).chain;
  } else {
    index = n_allocated_++;
    if (index % kChunk == 0) chunks_.emplace_back(kChunk);
    if (settings_.output == Output::kCount) counts_.emplace_back();
  }
  at(index) = {key, outcome.bounds, outcome.node, bucket(key), 0, 0, true, is_provisional};
  bucket(key) = index;
  link_as_newest(index);
  ++n_entries_;
  if (settings_.output == Output::kCount)
    digit_bytes_ += heap_bytes(counts_[index] = outcome.count);
  if (is_provisional) provisional_.push_back(index);
  for (; n_entries_ > settings_.cache_entries || bytes() > settings_.cache_bytes;
       ++statistics_.cache_evictions)
    erase(at(0).newer);
  statistics_.cache_peak_entries = std::max(statistics_.cache_peak_entries, n_entries_);
  statistics_.cache_peak_bytes = std::max(statistics_.cache_peak_bytes, bytes());
}

// A place in the list may since have passed to a younger entry; dropping that does no harm.
void Cache::retract(uint64_t to) {
  for (; !provisional_.empty() && mark() > to; provisional_.pop_back()) {
    const Entry& entry = at(provisional_.back());
    if (!entry.is_used || !entry.is_provisional) continue;
    erase(provisional_.back());
    ++statistics_.cache_retractions;
  }
}

void Cache::confirm(uint64_t to) {
  for (; !provisional_.empty() && mark() > to; provisional_.pop_back())
    at(provisional_.back()).is_provisional = false;
}

}  // namespace prime
