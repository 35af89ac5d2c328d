// What the search remembers: bounds by belief, and plans without repeats.
#pragma once

#include <array>
#include <climits>
#include <deque>
#include <new>

#include "search/cpp/model.hpp"

namespace pomdp {

// A plan is numbered from 0 if the caller holds it, and from -2 downward if PlanStore does.
constexpr int kNoPlan = -1;

struct Node {
  Key key;
  double lower = -kInfinity, upper = kInfinity;
  int plan = kNoPlan;  // earns `lower`
  int notes = -1;      // where the search keeps more, if the bounds were ever left apart
};

// Open addressing, in many small tables so that growing one is never a long pause.
class NodeTable {
 public:
  std::size_t size() const { return size_; }

  void prefetch(const Key& key) const {
    const std::vector<Node>& slots = shards_[key.high >> 56].slots;
    __builtin_prefetch(slots.data() + home(slots, key));
  }

  const Node* find(const Key& key) {
    Shard& shard = shards_[key.high >> 56];
    if (shard.slots.empty()) return nullptr;
    const Node& node = slot(shard.slots, key);
    return node.key.high ? &node : nullptr;
  }

  void store(const Node& node) {
    Shard& shard = shards_[node.key.high >> 56];
    if (4 * shard.size >= 3 * shard.slots.size()) {
      std::vector<Node> larger(shard.slots.size() * 3 / 2 + 8 + (node.key.high >> 60));
      for (const Node& old : shard.slots)
        if (old.key.high) slot(larger, old.key) = old;
      shard.slots.swap(larger);
    }
    Node& place = slot(shard.slots, node.key);
    if (!place.key.high) ++shard.size, ++size_;
    place = node;
  }

 private:
  struct Shard {
    std::vector<Node> slots;
    std::size_t size = 0;
  };

  static std::size_t home(const std::vector<Node>& slots, const Key& key) {
    return ((key.high >> 24) & 0xffffffff) * slots.size() >> 32;
  }

  static Node& slot(std::vector<Node>& slots, const Key& key) {
    std::size_t i = home(slots, key);
    while (slots[i].key.high && !(slots[i].key == key)) i = i + 1 < slots.size() ? i + 1 : 0;
    return slots[i];
  }

  std::array<Shard, 256> shards_;
  std::size_t size_ = 0;
};

// A record is the number of an Action, then a plan for each of its signals.
class PlanStore {
 public:
  static bool holds(int plan) { return plan < kNoPlan; }
  std::size_t size() const { return records_.size(); }
  int field(int plan, int k) const { return records_[std::size_t(-2 - plan) + k]; }

  // Equal records nearly always get one number: a small cache finds most repeats.
  int add(const std::vector<int>& record) {
    std::uint64_t hash = 0;
    for (const int entry : record) hash = (hash + entry + 2) * 0x9e3779b97f4a7c15 + (hash >> 29);
    if (recent_.size() < std::min<std::size_t>(records_.size() + 1, 1 << 21))
      recent_.assign(4 * recent_.size() + 1024, kNoPlan);
    int& plan = recent_[scrambled(hash) & (recent_.size() - 1)];
    if (holds(plan) && std::equal(record.begin(), record.end(), records_.begin() + (-2 - plan)))
      return plan;
    if (records_.size() > INT_MAX / 2) throw std::bad_alloc();
    plan = -2 - int(records_.size());
    records_.insert(records_.end(), record.begin(), record.end());
    return plan;
  }

 private:
  std::deque<int> records_;
  std::vector<int> recent_;
};

}  // namespace pomdp
