#include "chain.hpp"

#include <cmath>
#include <utility>

void Chain::push(Choice& choice, Weights weights, Meter& meter) {
  int64_t n_cells = 0;
  for (const Weight& weight : weights) {
    n_cells += row(choice, weight.state).size();
    if (choice.transfer && 16 * n_cells > choice.span) break;
  }
  const bool is_sparse = 16 * n_cells <= choice.span;
  const int64_t size = row(choice, choice.width - 1).last - row(choice, 0).first;
  if (!choice.transfer && !is_sparse && (choice.n_cells_read += n_cells) > 16 * size) {
    std::vector<Slice<const Cell>> rows;
    for (int state = 0; state < choice.width; ++state) rows.push_back(row(choice, state));
    std::vector<int> offsets;
    for (int o = choice.first_outcome; o < choice.last_outcome; ++o)
      offsets.push_back(outcomes[o].offset);
    offsets.push_back(choice.span);
    choice.transfer = std::make_unique<Transfer>(rows, offsets);
    meter.spend(30 * size + 30 * choice.span);
  }
  if (size_of(sums_) < choice.span) sums_.resize(choice.span), tapped_.resize(choice.span);
  first_pushed_ = choice.first_outcome;
  transfer_ = is_sparse ? nullptr : choice.transfer.get();
  if (transfer_) return transfer_->mix(weights, mixtures_, meter);
  push_by_cells(choice, weights, is_sparse);
  meter.spend(30 + (is_sparse ? 16 * n_cells : 2 * (n_cells + choice.span)));
}

Weights Chain::image(int outcome, Meter& meter) {
  if (!transfer_) return images_[outcome - first_pushed_];
  return transfer_->tap(outcome - first_pushed_, mixtures_.data(), tapped_.data(), meter);
}

void Chain::push_by_cells(const Choice& choice, Weights weights, bool is_sparse) {
  const int count = choice.last_outcome - choice.first_outcome;
  if (size_of(images_) < count) images_.resize(count);
  for (int i = 0; i < count; ++i) images_[i].clear();
  for (const Weight& weight : weights)
    for (const Cell& cell : row(choice, weight.state))
      sums_[cell.column] += weight.value * cell.weight;
  const auto collect = [&](int outcome, int column) {
    const double sum = std::exchange(sums_[column], 0);
    if (sum > 0)
      images_[outcome - first_pushed_].push_back({column - outcomes[outcome].offset, sum});
  };
  if (is_sparse) {
    for (const Weight& weight : weights)
      for (const Cell& cell : row(choice, weight.state)) collect(cell.outcome, cell.column);
    for (int i = 0; i < count; ++i)
      std::sort(images_[i].begin(), images_[i].end(),
                [](auto a, auto b) { return a.state < b.state; });
    return;
  }
  for (int outcome = choice.first_outcome; outcome < choice.last_outcome; ++outcome) {
    const int offset = outcomes[outcome].offset, width = nodes[outcomes[outcome].target].width;
    for (int column = offset; column < offset + width; ++column) collect(outcome, column);
  }
}

void Chain::back_up(Choice& choice, Weights weights, std::vector<double>& vector,
                    std::vector<int>& plan, Meter& meter) {
  push(choice, weights, meter);
  followers_.resize(choice.span);
  for (int outcome = choice.first_outcome; outcome < choice.last_outcome; ++outcome) {
    const Node& target = nodes[outcomes[outcome].target];
    const Weights image = this->image(outcome, meter);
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
  std::vector<Weight> image;
  for (int c = node.first_choice; c < node.last_choice; ++c) {
    for (int state = 0; state < node.width; ++state) {
      const Slice<const Cell> entries = row(choices[c], state);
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
  std::vector<Weight> uniform;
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
  const auto [first, last] = outcomes_of(node);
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
    has_underflowed |= !std::isnormal(cells[i].weight);
  }
  for (auto o = first; o != last; ++o) o->exponent = nodes[o->target].exponent;
  for (int c = node.first_choice; c < node.last_choice; ++c) choices[c].transfer = nullptr;
  node.exponent = exponent;
  node.lower = node.learnt = {Columns(node.width), {}};
  ++n_unit_changes;
}
