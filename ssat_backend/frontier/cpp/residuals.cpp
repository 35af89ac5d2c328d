#include "residuals.hpp"

#include <numeric>

Residuals::Residuals(OrderedFormula& formula, Meter& meter) : formula_(formula), meter_(meter) {
  for (int variable = 0; variable < formula.n_variables(); ++variable)
    variable_of_code_.resize(2 * formula.slot_starts[variable + 1], variable);
  const int trie = build_trie();
  std::vector<int> members;
  if (trie != kTrue) members.push_back(trie);
  members.assign(1, residuals_.intern(members));
  root_ = trie == kFalse ? kFalse : state_of(members);
}

int Residuals::build_trie() {
  const auto begin = [&](int c) { return formula_.literals.data() + formula_.clause_starts[c]; };
  std::vector<int> order(formula_.clause_starts.size() - 1);
  std::iota(order.begin(), order.end(), 0);
  for (int clause : order) {
    if (begin(clause) == begin(clause + 1)) return kFalse;
    std::sort(begin(clause), begin(clause + 1));
    meter_.spend(30);
  }
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
    meter_.spend(10);
    return std::lexicographical_compare(begin(a), begin(a + 1), begin(b), begin(b + 1));
  });

  // open[d]: the edges so far of the node that the first d literals of the last clause lead to.
  std::vector<std::vector<std::pair<int, int>>> open(1);
  int length = 0;
  const auto close_down_to = [&](int depth) {
    for (int d = length - 1; d > depth; --d) open[d - 1].back().second = close_node(open[d]);
  };
  for (int clause : order) {
    const int* literals = begin(clause);
    int shared = 0;
    while (shared < length && open[shared].back().first == literals[shared]) ++shared;
    if (length > 0 && shared == length) continue;  // the last clause subsumes this one
    close_down_to(shared);
    length = int(begin(clause + 1) - literals);
    if (length > size_of(open)) open.resize(length);
    for (int d = shared; d < length; ++d) open[d].emplace_back(literals[d], kFalse);
  }
  close_down_to(0);
  return close_node(open[0]);
}

int Residuals::close_node(std::vector<std::pair<int, int>>& edges) {
  int node = kTrue;
  while (!edges.empty()) {
    const int variable = variable_of_code_[edges.back().first];
    auto first = edges.end();
    while (first != edges.begin() && variable_of_code_[first[-1].first] == variable) --first;
    scratch_ = {variable, node, false};
    for (auto edge = first; edge != edges.end(); ++edge) {
      scratch_.insert(scratch_.end(), {edge->first, edge->second});
      scratch_[kHasUnits] |= edge->second == kFalse;
    }
    edges.erase(first, edges.end());
    node = nodes_.intern(scratch_);
    meter_.spend(50 + size_of(scratch_));
  }
  return node;
}

// The values that no unit clause of the residual excludes.
void Residuals::list_values(int residual, int variable) {
  const int size = formula_.size(variable), first = int(formula_.slot_starts[variable]);
  scratch_.clear();
  for (int node : residuals_[residual]) {
    const auto view = nodes_[node];
    if (view.first[kVariable] != variable || !view.first[kHasUnits]) continue;
    for (const int* edge = view.first + kEdges; edge != view.last; edge += 2) {
      const int code = edge[0] - 2 * first;
      if (edge[1] != kFalse) continue;
      if (code < size) return values_.assign(1, code);
      scratch_.push_back(code - size);
    }
  }
  values_.resize(size);
  std::iota(values_.begin(), values_.end(), 0);
  for (int value : scratch_) values_[value] = -1;
  meter_.spend(size);
}

int Residuals::assign(int residual, int variable, int value) {
  const int size = formula_.size(variable), first = 2 * int(formula_.slot_starts[variable]);
  pending_.assign(residuals_[residual].first, residuals_[residual].last);
  scratch_.clear();
  for (int i = 0; i < size_of(pending_); ++i) {
    const int node = pending_[i];
    if (node == kFalse) return kFalse;
    if (node == kTrue) continue;
    const auto view = nodes_[node];
    if (view.first[kVariable] != variable) {
      scratch_.push_back(node);
      continue;
    }
    pending_.push_back(view.first[kLaterVariables]);
    const int* edge = view.first + kEdges;
    for (; edge != view.last && edge[0] < first + size; edge += 2)
      if (edge[0] != first + value) pending_.push_back(edge[1]);
    for (auto count = (view.last - edge) / 2; count > 0;) {  // bisect for `variable != value`
      const auto half = count / 2;
      const bool is_before = edge[2 * half] < first + size + value;
      if (is_before) edge += 2 * half + 2;
      count = is_before ? count - half - 1 : half;
    }
    if (edge != view.last && edge[0] == first + size + value) pending_.push_back(edge[1]);
  }
  meter_.spend(50 + 15 * size_of(pending_));
  return residuals_.intern_set(scratch_);
}

int Residuals::state_of(std::vector<int>& residuals) {
  const int state = states_.intern_set(residuals);
  if (state == size_of(tops_)) {
    int top = formula_.n_variables();
    for (int residual : residuals)
      for (int node : residuals_[residual]) top = std::min(top, nodes_[node].first[kVariable]);
    tops_.push_back(top);
  }
  meter_.spend(50);
  return state;
}

void Residuals::advance(int state, Moves& moves) {
  const int variable = top(state);
  const bool is_merged = !formula_.is_outer[variable] && formula_.quantifiers[variable] == kExists;
  const double* weights = &formula_.weights[formula_.slot_starts[variable]];
  steps_.clear();
  for (int residual : states_[state]) {
    list_values(residual, variable);
    for (int value : values_) {
      if (value < 0 || weights[value] == 0) continue;
      const int next = assign(residual, variable, value);
      if (next != kFalse) steps_.emplace_back(is_merged ? 0 : value, next);
    }
  }
  std::sort(steps_.begin(), steps_.end());
  moves.clear();
  for (auto step = steps_.begin(); step != steps_.end();) {
    const int value = step->first;
    scratch_.clear();
    for (; step != steps_.end() && step->first == value; ++step) scratch_.push_back(step->second);
    moves.emplace_back(value, state_of(scratch_));
  }
}
