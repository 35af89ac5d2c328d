// What the search leaves besides the value: a strategy, a circuit, an exact count or its own tree.
// On `nodes_`, a frame holds one node for each value of its variable, then those of its open
// branch.
#include <algorithm>

#include "search.hpp"

namespace prime {

void Search::record_settled(Frame& frame, int v) {
  const Variable& variable = instance.variables[v];
  if (settings.output == Output::kStrategy && variable.quantifier == kExists) {
    if (const int value = splitter_.choice(v)) nodes_.push_back(graph.leaf(v, value));
  } else if (settings.output == Output::kCircuit && variable.quantifier == kRandom) {
    const size_t first = nodes_.size();
    for (int k = 0; k < variable.size; ++k)
      if (propagator_.is_possible(variable, k)) nodes_.push_back(graph.leaf(v, k));
    if (nodes_.size() == first + 1) return;
    nodes_[first] = graph.branch(v, nodes_from(first));
    nodes_.resize(first + 1);
  } else if (settings.output == Output::kCount && variable.quantifier == kRandom) {
    uint32_t n_values = 0;
    for (int k = 0; k < variable.size; ++k) n_values += propagator_.is_possible(variable, k);
    if (n_values > 1) multiply_by(frame.product.count, n_values);
  } else if (settings.output == Output::kTree && v != frame.decision.variable) {
    const bool is_forced = propagator_.is_assigned(variable);
    const int details[] = {v, is_forced ? splitter_.choice(v) : kNone};
    log(Event::kSettled, {details, details + 2});
  }
}

int Search::record_model(Span<int> variables) {
  const size_t first = nodes_.size();
  for (int v : variables)
    for (int k = 1; k < instance.variables[v].size; ++k)
      if (propagator_.is_possible(instance.variables[v], k)) nodes_.push_back(graph.leaf(v, k));
  const int node = graph.fork(nodes_from(first));
  nodes_.resize(first);
  return node;
}

void Search::record_branch(Frame& frame, bool is_useful) {
  const bool is_choice = frame.decision.quantifier == kExists;
  if (is_useful && settings.output == Output::kCount) {
    if (is_choice) frame.done.count.clear();
    add_to(frame.done.count, frame.product.count);
  }
  if (is_useful && records_graph())
    (is_choice ? frame.done.node : nodes_[frame.first_node + frame.value]) =
        graph.fork(nodes_from(frame.first_part_node));
  nodes_.resize(frame.first_part_node);
}

void Search::record_frame(Frame& frame) {
  if (frame.decision.quantifier == kExists || !records_graph()) return;
  const Span<int> nodes = nodes_from(frame.first_node);
  const bool is_moot = settings.output == Output::kStrategy &&
                       std::count(nodes.begin(), nodes.end(), nodes[0]) == nodes.size();
  frame.done.node = is_moot ? nodes[0] : graph.branch(frame.decision.variable, nodes);
  nodes_.resize(frame.first_node);
}

void Search::log(Event::Kind kind, Span<int> details, Bounds bounds) {
  if (settings.output != Output::kTree) return;
  events.push_back({kind, {details.begin(), details.end()}, bounds});
  if (kind == Event::kComponent || kind == Event::kBranch)
    is_stopping_ |= ++n_logged_nodes_ >= settings.max_nodes;
}

}  // namespace prime
