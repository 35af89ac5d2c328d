#include "decomposition.hpp"

#include <algorithm>
#include <queue>
#include <random>
#include <tuple>
#include <utility>

namespace prime {
namespace {

using Adjacency = std::vector<std::vector<int>>;

constexpr size_t kMaxDegree = 150;  // what is left at this degree becomes a single bag
constexpr double kMaxEffort = 2e7;  // here fill gives way to degree, and at twice this all stops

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
  Elimination(const Structure& structure, unsigned seed)
      : later(structure.levels.size()),
        structure_(structure),
        random_(seed),
        tracks_fill_(seed > 0),
        degrees_(later.size()),
        fills_(later.size()),
        scores_(later.size(), -1),
        is_gone_(later.size()),
        is_touched_(later.size()) {
    for (int c = 0; c < structure.scopes.size() && effort < 2 * kMaxEffort; ++c) {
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
    if (bag.size() > kMaxDegree || effort > 2 * kMaxEffort) {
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
  std::mt19937 random_;
  bool tracks_fill_;
  Edges edges_;
  std::vector<double> degrees_, fills_, scores_;
  std::vector<uint8_t> is_gone_, is_touched_;
  std::vector<int> touched_;
  using Candidate = std::tuple<int, double, unsigned, int>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue_;
};

}  // namespace

Decomposition::Decomposition(const Structure& structure, unsigned seed) {
  const std::vector<int>& levels = structure.levels;
  const int n = int(levels.size());
  const Elimination elimination(structure, seed);
  n_vertices = elimination.n_vertices;
  cost = elimination.cost;
  effort = elimination.effort;
  for (int v : elimination.order) width = std::max(width, int(elimination.later[v].size()));

  // The bag of v is v and `later[v]`. Its parent is the bag of the first of those to go.
  const int n_bags = int(elimination.order.size());
  std::vector<int> ranks(n, n_bags - 1), parents(n_bags, kNone), sizes(n_bags, 1);
  std::vector<int> heaviest(n_bags, kNone);
  for (int i = 0; i < n_bags; ++i) ranks[elimination.order[i]] = i;
  Adjacency tree(n_bags);
  for (int i = 0; i < n_bags; ++i) {
    int& parent = parents[i];
    for (int u : elimination.later[elimination.order[i]])
      if (ranks[u] > i && (parent == kNone || ranks[u] < parent)) parent = ranks[u];
    if (parent == kNone) continue;
    tree[i].push_back(parent);
    tree[parent].push_back(i);
    sizes[parent] += sizes[i];
    if (heaviest[parent] == kNone || sizes[i] > sizes[heaviest[parent]]) heaviest[parent] = i;
  }
  depths.assign(n, kNone);
  for (int root = 0; root < n_bags; ++root) {
    if (parents[root] != kNone) continue;
    int centre = root;
    while (heaviest[centre] != kNone && 2 * sizes[heaviest[centre]] > sizes[root] &&
           levels[elimination.order[heaviest[centre]]] == levels[elimination.order[root]])
      centre = heaviest[centre];
    std::vector<std::tuple<int, int, int>> visits{{centre, kNone, 0}};  // bag, last bag, depth
    while (!visits.empty()) {
      auto [bag, from, depth] = visits.back();
      visits.pop_back();
      const int v = elimination.order[bag];
      // A bag that merely extends the last one continues the same clique.
      const bool extends =
          from != kNone && parents[bag] == from &&
          elimination.later[v].size() > elimination.later[elimination.order[from]].size();
      const int new_depth = depth + !extends;
      if (depths[v] == kNone) depths[v] = depth = new_depth;
      for (int u : elimination.later[v])
        if (depths[u] == kNone) depths[u] = depth = new_depth;
      for (int next : tree[bag])
        if (next != from) visits.emplace_back(next, bag, depth);
    }
  }
}

}  // namespace prime
