// Garbage collection, and the sifting that relies on its reference counts.
#include <algorithm>
#include <stdexcept>

#include "diagrams.hpp"

void Diagrams::collect(std::vector<Edge> roots) {
  roots.push_back(result_);
  for (const Frame& frame : stack_) roots.insert(roots.end(), {frame.a, frame.b, frame.low});
  references_.assign(nodes_.size(), 0);
  references_[0] = 1;
  while (!roots.empty()) {
    const Edge edge = roots.back();
    roots.pop_back();
    if (edge != kUnknown && references_[edge >> 1]++ == 0)
      roots.insert(roots.end(), {nodes_[edge >> 1].low, nodes_[edge >> 1].high});
  }
  std::fill(buckets_.begin(), buckets_.end(), 0);
  for (auto& members : members_) members.clear();
  free_.clear();
  for (auto index = static_cast<std::uint32_t>(nodes_.size()); --index;) {
    if (references_[index]) link(index);
    (references_[index] ? members_[nodes_[index].variable] : free_).push_back(index);
  }
  for (Memo& entry : memos_)
    if (!references_[entry.a >> 1] || !references_[entry.b >> 1] || !references_[entry.result >> 1])
      entry = {};
  steps_ += nodes_.size() / 2;
}

bool Diagrams::may_swap(std::uint32_t level) const {
  if (level >= n_variables() - 1) return false;
  const int upper = blocks_[order_[level]], lower = blocks_[order_[level + 1]];
  return upper == lower || upper < 0 || lower < 0;
}

// Exchange this level with the next. Only nodes of the lower variable can lose their last parent.
void Diagrams::swap(std::uint32_t level) {
  const std::uint32_t upper = order_[level], lower = order_[level + 1];
  const auto rebuilt = [&](const Node& old, bool high) {
    const std::size_t before = size();
    const Edge edge = node(upper, cofactor(old.low, lower, high), cofactor(old.high, lower, high));
    if (size() > before) {
      references_.resize(nodes_.size());
      ++references_[nodes_[edge >> 1].low >> 1];
      ++references_[nodes_[edge >> 1].high >> 1];
      members_[upper].push_back(edge >> 1);
    }
    ++references_[edge >> 1];
    return edge;
  };
  std::vector<std::uint32_t> moving, &staying = members_[upper], &rising = members_[lower];
  const auto take_out = [&](std::vector<std::uint32_t>& from, auto is_kept) {
    const auto end = std::partition(from.begin(), from.end(), is_kept);
    moving.assign(end, from.end());
    from.erase(end, from.end());
    for (const std::uint32_t index : moving) unlink(index);
    steps_ += 1 + moving.size() + from.size() / 8;
  };
  take_out(staying, [&](std::uint32_t index) {
    return top(nodes_[index].low) != lower && top(nodes_[index].high) != lower;
  });
  for (const std::uint32_t index : moving) {
    const Node old = nodes_[index];
    const Edge low = rebuilt(old, false), high = rebuilt(old, true);
    --references_[old.low >> 1];
    --references_[old.high >> 1];
    nodes_[index] = {lower, low, high, 0};
    link(index);
    rising.push_back(index);
  }
  take_out(rising, [&](std::uint32_t index) { return references_[index] > 0; });
  for (const std::uint32_t index : moving) {
    --references_[nodes_[index].low >> 1];
    --references_[nodes_[index].high >> 1];
    free_.push_back(index);
  }
  std::swap(order_[level], order_[level + 1]);
  std::swap(levels_[upper], levels_[lower]);
}

void Diagrams::sift(std::uint32_t variable) {
  if (references_.empty()) throw std::logic_error("sifting needs a collection first");
  if (!stack_.empty() || result_ != kUnknown) std::fill(memos_.begin(), memos_.end(), Memo{});
  stack_.clear();
  result_ = kUnknown;  // which also notes that the memos are clear
  const std::uint32_t& level = levels_.at(variable);
  std::uint32_t best_level = level;
  std::size_t best_size = size();
  for (const bool down : {true, false}) {
    while (may_swap(level - !down) && size() <= best_size + best_size / 8) {
      swap(level - !down);
      if (size() < best_size) best_size = size(), best_level = level;
    }
    while (level != best_level) swap(level - (level > best_level));
  }
}
