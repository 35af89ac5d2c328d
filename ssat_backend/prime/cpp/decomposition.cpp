#include "decomposition.hpp"

#include <algorithm>
#include <queue>
#include <random>
#include <tuple>
#include <utility>

namespace prime {
namespace {

constexpr size_t kMaxDegree = 200;  // what is left at this degree becomes a single bag
constexpr int kMaxScope = 200;      // a longer clause joins its variables in a chain only
constexpr double kMaxEffort = 4e7;  // beyond this many steps, fill is estimated from the degree

struct Elimination {
  std::vector<int> order;
  Adjacency later;  // [variable]: its neighbours when it was eliminated
  size_t width = 0;
  double cost = 0;  // the sum of 2^width over the bags
  double effort = 0;
};

Elimination eliminate(Adjacency graph, const std::vector<int>& levels, unsigned seed) {
  const int n = int(graph.size());
  Elimination result;
  std::mt19937 random(seed);
  std::vector<int64_t> seen(n), scores(n), degrees(n);
  std::vector<uint8_t> is_gone(n);
  int64_t stamp = 0;
  // Lists keep their eliminated neighbours until they are next read.
  const auto tidy = [&](int v) {
    result.effort += graph[v].size();
    graph[v].erase(
        std::remove_if(graph[v].begin(), graph[v].end(), [&](int u) { return is_gone[u]; }),
        graph[v].end());
  };
  const auto score = [&](int v) {
    const int64_t degree = degrees[v];
    int64_t fill = degree * (degree - 1);
    if (seed == 0 || degree > 60 || result.effort > kMaxEffort) return fill;
    tidy(v);
    ++stamp;
    for (int u : graph[v]) seen[u] = stamp;
    for (int u : graph[v]) {
      result.effort += graph[u].size();
      for (int w : graph[u]) fill -= seen[w] == stamp;
    }
    return fill;
  };
  using Candidate = std::tuple<int, int64_t, unsigned, int>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue;
  const auto enqueue = [&](int v) {
    queue.emplace(-levels[v], scores[v] = score(v), seed ? unsigned(random()) : unsigned(n - v), v);
    result.effort += 50;
  };
  for (int v = 0; v < n; ++v) degrees[v] = int64_t(graph[v].size());
  for (int v = 0; v < n; ++v)
    if (degrees[v] > 0) enqueue(v);
  while (!queue.empty()) {
    const auto [level, old_score, tie, v] = queue.top();
    queue.pop();
    if (is_gone[v] || old_score != scores[v]) continue;
    tidy(v);
    const size_t degree = graph[v].size();
    result.width = std::max(result.width, degree);
    result.cost += std::ldexp(1.0, int(std::min(degree, kMaxDegree)));
    if (degree > kMaxDegree || result.effort > 4 * kMaxEffort) {
      graph[v].clear();
      for (int u = 0; u < n; ++u)
        if (!is_gone[u] && u != v && degrees[u] > 0) graph[v].push_back(u);
      result.width = std::max(result.width, graph[v].size());
      result.cost += std::ldexp(1.0, int(std::min(result.width, 2 * kMaxDegree)));
      result.order.push_back(v);
      break;
    }
    is_gone[v] = true;
    result.order.push_back(v);
    for (int u : graph[v]) {
      --degrees[u];
      if (degree == 1) continue;
      tidy(u);
      seen[u] = ++stamp;
      for (int w : graph[u]) seen[w] = stamp;
      for (int w : graph[v])
        if (seen[w] != stamp) graph[u].push_back(w), ++degrees[u];
    }
    for (int u : graph[v]) enqueue(u);
  }
  result.later = std::move(graph);
  return result;
}

}  // namespace

Adjacency primal_graph(const Lists& scopes, int n) {
  const Lists occurrences = scopes.transposed(n);
  Adjacency graph(n);
  std::vector<int> seen(n, kNone);
  for (int v = 0; v < n; ++v) {
    seen[v] = v;
    for (int c : occurrences[v]) {
      Span<int> scope = scopes[c];
      if (scope.size() > kMaxScope) {
        const int* place = std::lower_bound(scope.begin(), scope.end(), v);
        scope = {place - (place != scope.begin()), place + 1 + (place + 1 != scope.end())};
      }
      for (int u : scope)
        if (std::exchange(seen[u], v) != v) graph[v].push_back(u);
    }
  }
  return graph;
}

Decomposition::Decomposition(const Adjacency& graph, const std::vector<int>& levels,
                             unsigned seed) {
  const int n = int(levels.size());
  for (const auto& neighbours : graph) n_vertices += !neighbours.empty();
  const Elimination elimination = eliminate(graph, levels, seed);
  cost = elimination.cost;
  effort = elimination.effort;
  width = int(elimination.width);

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
