#include "chain.hpp"

#include <cmath>

void Chain::push(const Choice& choice, const Weights& weights, std::vector<Weights>& images,
                 Meter& meter) {
  const int count = choice.last_outcome - choice.first_outcome;
  if (size_of(images) < count) images.resize(count);
  for (int i = 0; i < count; ++i) images[i].clear();
  if (size_of(sums_) < choice.span) sums_.resize(choice.span);
  int64_t n_cells = 0;
  for (const Weight& weight : weights) {
    const Row entries = row(choice, weight.state);
    n_cells += entries.last - entries.first;
    for (const Cell& cell : entries) sums_[cell.column] += weight.value * cell.weight;
  }
  const auto collect = [&](int outcome, int column) {
    const double sum = sums_[column];
    if (sum == 0) return;
    images[outcome - choice.first_outcome].push_back({column - outcomes[outcome].offset, sum});
    sums_[column] = 0;
  };
  if (choice.span < 8 * n_cells) {
    for (int outcome = choice.first_outcome; outcome < choice.last_outcome; ++outcome) {
      const int offset = outcomes[outcome].offset, width = nodes[outcomes[outcome].target].width;
      for (int column = offset; column < offset + width; ++column) collect(outcome, column);
    }
  } else {
    for (const Weight& weight : weights)
      for (const Cell& cell : row(choice, weight.state)) collect(cell.outcome, cell.column);
    for (int i = 0; i < count; ++i)
      std::sort(images[i].begin(), images[i].end(),
                [](auto a, auto b) { return a.state < b.state; });
  }
  meter.spend(30 + 2 * n_cells + 2 * std::min<int64_t>(choice.span, 8 * n_cells));
}

void Chain::back_up(const Choice& choice, const Weights& weights, std::vector<double>& vector,
                    std::vector<int>& plan, Meter& meter) {
  push(choice, weights, images_, meter);
  followers_.resize(choice.span);
  for (int outcome = choice.first_outcome; outcome < choice.last_outcome; ++outcome) {
    const Node& target = nodes[outcomes[outcome].target];
    const Weights& image = images_[outcome - choice.first_outcome];
    const Strategies* pool = &target.lower;
    Columns::Best best = pool->vectors.best(image, meter);
    if (!target.is_solved && !target.learnt.plans.empty()) {
      const Columns::Best rival = target.learnt.vectors.best(image, meter);
      if (rival.value >= best.value) best = rival, pool = &target.learnt;
    }
    for (int state = 0; state < target.width; ++state)
      followers_[outcomes[outcome].offset + state] = pool->vectors.at(best.column, state);
    plan.insert(plan.end(), {outcome, pool->plans[best.column]});
  }
  for (int state = 0; state < size_of(vector); ++state) {
    double sum = 0;
    for (const Cell& cell : row(choice, state)) sum += cell.weight * followers_[cell.column];
    vector[state] = sum;
  }
  const int64_t* starts = &row_starts[choice.first_row];
  meter.spend(100 + 2 * choice.span + 2 * (starts[vector.size()] - starts[0]));
}

// The players learn the state one stage late: the fast informed bound (Hauskrecht 2000).
void Chain::bound_above(Node& node, Meter& meter) {
  node.upper = Columns(node.width);
  node.corners.assign(node.width, 0);
  std::vector<double> vector(node.width);
  Weights image;
  for (int c = node.first_choice; c < node.last_choice; ++c) {
    for (int state = 0; state < node.width; ++state) {
      const Row entries = row(choices[c], state);
      double sum = 0;
      for (const Cell* cell = entries.first; cell != entries.last;) {
        const int index = cell->outcome;
        const Node& target = nodes[outcomes[index].target];
        double by_corners = 0;
        for (image.clear(); cell != entries.last && cell->outcome == index; ++cell) {
          image.push_back({cell->column - outcomes[index].offset, cell->weight});
          by_corners += cell->weight * target.corners[image.back().state];
        }
        if (image.size() == 1)
          sum += by_corners;
        else if (target.is_solved)
          sum += target.lower.vectors.best(image, meter).value * (1 + target.slack);
        else
          sum += target.upper.best(image, meter).value;
      }
      vector[state] = sum;
      node.corners[state] = std::max(node.corners[state], sum);
      meter.spend(10 + 5 * (entries.last - entries.first));
    }
    node.upper.add(vector.data());
  }
}

// One strategy for each choice; against a universal variable, the worst of them state by state.
void Chain::bound_below(Node& node, Meter& meter) {
  Weights uniform;
  for (int state = 0; state < node.width; ++state) uniform.push_back({state, 1});
  std::vector<double> vector(node.width), worst(node.width, kInfinity);
  std::vector<int> plan;
  for (int c = node.first_choice; c < node.last_choice; ++c) {
    back_up(choices[c], uniform, vector, plan, meter);
    if (node.minimises) {
      for (int s = 0; s < node.width; ++s) worst[s] = std::min(worst[s], vector[s]);
      if (c + 1 < node.last_choice) continue;
    }
    node.lower.vectors.add(node.minimises ? worst.data() : vector.data());
    node.lower.plans.push_back(plans.intern(plan));
    plan.clear();
  }
}

void Chain::relax(Meter& meter) {
  for (int index = size_of(nodes) - 1; index >= 0; --index) {
    Node& node = nodes[index];
    if (node.is_solved) continue;
    align(node);
    bound_above(node, meter);
    if (node.lower.plans.empty()) bound_below(node, meter);
  }
}

void Chain::align(Node& node) {
  const auto first = outcomes.begin() + choices[node.first_choice].first_outcome;
  const auto last = outcomes.begin() + choices[node.last_choice - 1].last_outcome;
  if (std::all_of(first, last, [&](auto& o) { return o.exponent == nodes[o.target].exponent; }))
    return;
  int exponent = std::numeric_limits<int>::min();
  for (auto o = first; o != last; ++o) exponent = std::max(exponent, nodes[o->target].exponent);
  const int64_t* starts = &row_starts[choices[node.first_choice].first_row];
  const int64_t n_rows = int64_t(node.last_choice - node.first_choice) * node.width;
  for (int64_t i = starts[0]; i < starts[n_rows]; ++i) {
    const Outcome& outcome = outcomes[cells[i].outcome];
    const int shift = nodes[outcome.target].exponent - outcome.exponent;
    cells[i].weight = std::ldexp(cells[i].weight, shift + node.exponent - exponent);
  }
  for (auto o = first; o != last; ++o) o->exponent = nodes[o->target].exponent;
  node.exponent = exponent;
  node.lower = node.learnt = {Columns(node.width), {}};
  ++n_unit_changes;
}
