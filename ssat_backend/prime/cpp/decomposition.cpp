#include "decomposition.hpp"

#include <algorithm>
#include <queue>
#include <random>
#include <tuple>
#include <utility>

namespace prime {
namespace {

using Adjacency = std::vector<std::vector<int>>;

constexpr size_t kMaxDegree = 200;    // what is left at this degree becomes a single bag
constexpr double kMaxEffort = 1.2e7;  // here fill gives way to degree, and at twice this all stops
constexpr double kEffortBetweenPolls = 3e5;

// A set of edges, by open addressing.
class Edges {
 public:
  bool contains(int u, int v) const { return slots_[find(code(u, v))] != 0; }
  void insert(int u, int v) {
    if (3 * ++size_ > slots_.size()) {
      std::vector<uint64_t> old(2 * slots_.size());
      old.swap(slots_);
      for (uint64_t edge : old)
        if (edge) slots_[find(edge)] = edge;
    }
    slots_[find(code(u, v))] = code(u, v);
  }

 private:
  static uint64_t code(int u, int v) { return uint64_t(std::min(u, v)) << 32 | std::max(u, v); }
  size_t find(uint64_t edge) const {
    size_t i = (edge ^ edge >> 21) * 0x9e3779b97f4a7c15 >> 32;
    while (slots_[i &= slots_.size() - 1] && slots_[i] != edge) ++i;
    return i;
  }
  std::vector<uint64_t> slots_ = std::vector<uint64_t>(1024);
  size_t size_ = 0;
};

// The *fill* of a variable is the weight of the edges that are missing among its neighbours. It is
// kept up to date edge by edge, so a variable with many neighbours costs little until its turn.
class Elimination {
 public:
  Elimination(const Structure& structure, unsigned seed, const std::function<bool()>& should_stop)
      : later(structure.levels.size()),
        structure_(structure),
        should_stop_(should_stop),
        random_(seed),
        tracks_fill_(seed > 0),
        degrees_(later.size()),
        fills_(later.size()),
        scores_(later.size(), -1),
        is_gone_(later.size()),
        is_touched_(later.size()) {
    for (int c = 0; c < structure.scopes.size() && !gives_up(); ++c) {
      const Span<int> scope = structure.scopes[c];
      for (int i = 1; i < scope.size(); ++i)
        for (int j = scope.size() > Structure::kMaxScope ? i - 1 : 0; j < i; ++j)
          join(scope[j], scope[i]);
    }
    n_vertices = int(touched_.size());
    for (enqueue_touched(); !queue_.empty(); enqueue_touched()) {
      const auto [level, score, tie, v] = queue_.top();
      queue_.pop();
      if (!is_gone_[v] && score == scores_[v] && !eliminate(v)) break;
    }
  }

  std::vector<int> order;
  Adjacency later;  // [variable]: its neighbours when it was eliminated
  int n_vertices = 0;
  double cost = 0, effort = 0;

 private:
  bool gives_up() {
    if (next_poll_ >= 0 && effort >= next_poll_)
      next_poll_ = should_stop_() ? -1 : effort + kEffortBetweenPolls;
    return next_poll_ < 0 || effort > 2 * kMaxEffort;
  }
  // Lists keep their eliminated neighbours until they are next read.
  const std::vector<int>& neighbours(int v) {
    const auto is_gone = [&](int u) { return is_gone_[u]; };
    later[v].erase(std::remove_if(later[v].begin(), later[v].end(), is_gone), later[v].end());
    return later[v];
  }
  void touch(int v) {
    if (!std::exchange(is_touched_[v], true)) touched_.push_back(v);
  }
  void enqueue_touched() {
    for (int v : touched_) {
      is_touched_[v] = false;
      const double score = tracks_fill_ ? fills_[v] : degrees_[v] * degrees_[v];
      if (is_gone_[v] || std::exchange(scores_[v], score) == score) continue;
      queue_.emplace(-structure_.levels[v], score, unsigned(random_()), v);
      effort += 10;
    }
    touched_.clear();
  }
  void join(int u, int v) {
    ++effort;
    if (edges_.contains(u, v)) return;
    const double* bits = structure_.bits.data();
    tracks_fill_ &= effort < kMaxEffort;
    if (tracks_fill_) {
      if (degrees_[u] > degrees_[v]) std::swap(u, v);
      double shared = 0;
      for (int w : neighbours(u)) {
        if (!edges_.contains(v, w)) continue;
        shared += bits[w];
        fills_[w] -= bits[u] * bits[v];
        touch(w);
      }
      effort += later[u].size();
      fills_[u] += (degrees_[u] - shared) * bits[v];
      fills_[v] += (degrees_[v] - shared) * bits[u];
    }
    edges_.insert(u, v);
    effort += 4;
    for (const auto& [own, other] : {std::pair(u, v), std::pair(v, u)}) {
      later[own].push_back(other);
      degrees_[own] += bits[other];
      touch(own);
    }
  }
  // False if it has put all that was left into one last bag.
  bool eliminate(int v) {
    order.push_back(v);
    const std::vector<int> bag = neighbours(v);
    const double* bits = structure_.bits.data();
    if (bag.size() > kMaxDegree || gives_up()) {
      later[v].clear();
      for (size_t u = 0; u < later.size(); ++u)
        if (!is_gone_[u] && !later[u].empty()) later[v].push_back(int(u));
      cost += std::ldexp(double(later[v].size()), 900);
      return false;
    }
    cost += std::exp2(std::min(degrees_[v] + bits[v], 900.0));
    for (size_t i = 0; i < bag.size(); ++i)
      for (size_t j = 0; j < i; ++j) join(bag[j], bag[i]);
    for (int u : bag) {
      degrees_[u] -= bits[v];
      fills_[u] -= (degrees_[u] - (degrees_[v] - bits[u])) * bits[v];
      touch(u);
    }
    is_gone_[v] = true;
    return true;
  }

  const Structure& structure_;
  const std::function<bool()>& should_stop_;
  double next_poll_ = kEffortBetweenPolls;
  std::mt19937 random_;
  bool tracks_fill_;
  Edges edges_;
  std::vector<double> degrees_, fills_, scores_;
  std::vector<uint8_t> is_gone_, is_touched_;
  std::vector<int> touched_;
  using Candidate = std::tuple<int, double, unsigned, int>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue_;
};

// Bag i holds the variable `order[i]` and its later neighbours. Its parent is the bag of the first
// of those to go.
class BagTree {
 public:
  BagTree(const Elimination& elimination, const std::vector<int>& levels)
      : order_(elimination.order),
        later_(elimination.later),
        levels_(levels),
        parents_(order_.size(), kNone),
        sizes_(order_.size()),
        tree_(order_.size()),
        is_visited_(order_.size()) {
    const int n_bags = int(order_.size());
    std::vector<int> ranks(levels.size(), n_bags - 1);
    for (int i = 0; i < n_bags; ++i) ranks[order_[i]] = i;
    for (int i = 0; i < n_bags; ++i) {
      int& parent = parents_[i];
      for (int u : later_[order_[i]])
        if (ranks[u] > i && (parent == kNone || ranks[u] < parent)) parent = ranks[u];
      if (parent == kNone) continue;
      tree_[i].push_back(parent);
      tree_[parent].push_back(i);
    }
  }

  // Walks outward from the centre. A piece of `long_size` bags is cut at its own centre in turn.
  std::vector<int> depths(double long_size) {
    struct Visit {
      int bag, from, depth;
      bool may_cut;
    };
    std::vector<int> result(levels_.size(), kNone);
    std::vector<Visit> visits;
    for (int bag = 0; bag < int(order_.size()); ++bag)
      if (parents_[bag] == kNone) visits.push_back({bag, kNone, 0, true});
    while (!visits.empty()) {
      auto [bag, from, depth, may_cut] = visits.back();
      visits.pop_back();
      may_cut = may_cut && (measure(bag) >= long_size || from == kNone);
      if (may_cut) bag = centre(bag);
      is_visited_[bag] = true;
      const int v = order_[bag];
      // A bag that merely extends the last one continues the same clique.
      const bool extends =
          !may_cut && parents_[bag] == from && later_[v].size() > later_[order_[from]].size();
      const int new_depth = depth + !extends;
      if (result[v] == kNone) result[v] = depth = new_depth;
      for (int u : later_[v])
        if (result[u] == kNone) result[u] = depth = new_depth;
      for (int next : tree_[bag])
        if (!is_visited_[next]) visits.push_back({next, bag, depth, may_cut});
    }
    return result;
  }

 private:
  // Sizes the subtrees of the unvisited piece that hangs from `top`.
  int measure(int top) {
    std::vector<std::pair<int, int>> piece{{top, top}};  // bag, and the bag above it
    for (size_t i = 0; i < piece.size(); ++i) {
      const auto [bag, above] = piece[i];
      sizes_[bag] = 1;
      for (int next : tree_[bag])
        if (next != above && !is_visited_[next]) piece.emplace_back(next, bag);
    }
    for (size_t i = piece.size(); --i > 0;) sizes_[piece[i].second] += sizes_[piece[i].first];
    return sizes_[top];
  }
  // The middle of that piece, or as near as one gets without leaving the quantifier block.
  int centre(int top) const {
    for (int bag = top;;) {
      const auto heavy = std::find_if(tree_[bag].begin(), tree_[bag].end(), [&](int next) {
        return !is_visited_[next] && sizes_[next] < sizes_[bag] && 2 * sizes_[next] > sizes_[top];
      });
      if (heavy == tree_[bag].end() || levels_[order_[*heavy]] != levels_[order_[top]]) return bag;
      bag = *heavy;
    }
  }

  const std::vector<int>& order_;
  const Adjacency& later_;
  const std::vector<int>& levels_;
  std::vector<int> parents_, sizes_;
  Adjacency tree_;
  std::vector<uint8_t> is_visited_;
};

}  // namespace

Decomposition::Decomposition(const Structure& structure, unsigned seed,
                             const std::function<bool()>& should_stop) {
  const Elimination elimination(structure, seed, should_stop);
  n_vertices = elimination.n_vertices;
  cost = elimination.cost;
  effort = elimination.effort;
  for (int v : elimination.order) width = std::max(width, int(elimination.later[v].size()));
  // Peeling a long piece bag by bag rescans all the rest each time. Halving it avoids that, but
  // leaves two boundaries to remember in place of one.
  const double bag_cost = cost / std::max(n_vertices, 1);
  const bool is_long = n_vertices > 4 * bag_cost * bag_cost;
  depths = BagTree(elimination, structure.levels).depths(is_long ? 2 * bag_cost : HUGE_VAL);
}

}  // namespace prime
