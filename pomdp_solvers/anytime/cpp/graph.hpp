// A policy graph that lists only the edges whose observations can occur.
#pragma once

#include <vector>

namespace anytime {

struct Graph {
  std::vector<int> actions, first_edge{0};  // [node]
  std::vector<int> observations, targets;   // [edge]

  int size() const { return int(actions.size()); }

  void add_node(int action) {
    actions.push_back(action);
    first_edge.push_back(first_edge.back());
  }

  // From the node that was added last.
  void add_edge(int observation, int target) {
    observations.push_back(observation);
    targets.push_back(target);
    ++first_edge.back();
  }

  // The roots, which come first, and what they lead to. Each root is replaced by its new number.
  Graph reachable_part(std::vector<int>& roots) const {
    std::vector<int> renamed(actions.size(), -1), order;
    auto rename = [&](int node) {
      if (renamed[node] < 0) renamed[node] = int(order.size()), order.push_back(node);
      return renamed[node];
    };
    for (int& root : roots) root = rename(root);
    Graph part;
    while (part.actions.size() < order.size()) {
      int node = order[part.size()];
      part.add_node(actions[node]);
      for (int edge = first_edge[node]; edge < first_edge[node + 1]; ++edge)
        part.add_edge(observations[edge], rename(targets[edge]));
    }
    return part;
  }
};

}  // namespace anytime
