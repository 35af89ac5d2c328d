#include "graph.hpp"

#include <algorithm>

namespace prime {

int Graph::add(int variable, int value) {
  variables.push_back(variable);
  values.push_back(value);
  children.close();
  return children.size() - 1;
}

int Graph::leaf(int variable, int value) {
  int& node = leaves_[instance_.variables[variable].first_slot + value];
  return node == kNone ? node = add(variable, value) : node;
}

int Graph::fork(Span<int> parts) {
  if (parts.size() < 2) return parts.size() ? parts[0] : kNone;
  children.items.insert(children.items.end(), parts.begin(), parts.end());
  return add(kNone, kNone);
}

int Graph::branch(int variable, Span<int> nodes) {
  if (std::all_of(nodes.begin(), nodes.end(), [](int node) { return node == kNone; })) return kNone;
  children.items.insert(children.items.end(), nodes.begin(), nodes.end());
  return add(variable, kNone);
}

Graph Graph::reachable(int root) const {
  Graph result(instance_);
  if (root == kNone) return result;
  std::vector<int> numbers(root + 1, kNone);
  numbers[root] = 0;
  for (int node = root; node >= 0; --node)
    if (numbers[node] != kNone)
      for (int child : children[node])
        if (child != kNone) numbers[child] = 0;
  for (int node = 0; node <= root; ++node) {
    if (numbers[node] == kNone) continue;
    for (int child : children[node])
      result.children.items.push_back(child == kNone ? kNone : numbers[child]);
    numbers[node] = result.add(variables[node], values[node]);
  }
  return result;
}

std::vector<double> Graph::marginals(int root) const {
  std::vector<double> result(leaves_.size());
  if (root == kNone) return result;
  const auto slot = [&](int node) {
    return instance_.variables[variables[node]].first_slot + values[node];
  };
  std::vector<Wide> sums(root + 1);
  for (int node = 0; node <= root; ++node) {
    const bool is_fork = variables[node] == kNone;
    if (is_fork) sums[node] = Wide::one();
    if (values[node] != kNone) sums[node] = instance_.slot_weights[slot(node)];
    for (int child : children[node])
      if (child != kNone) is_fork ? sums[node] *= sums[child] : sums[node] += sums[child];
  }
  std::vector<double> shares(root + 1);
  shares[root] = 1;
  for (int node = root; node >= 0; --node) {
    if (shares[node] == 0) continue;
    if (values[node] != kNone) result[slot(node)] = shares[node];
    for (int child : children[node]) {
      if (child == kNone) continue;
      const double part = variables[node] == kNone ? 1 : (sums[child] / sums[node]).to_double();
      shares[child] += shares[node] * part;
    }
  }
  return result;
}

}  // namespace prime
