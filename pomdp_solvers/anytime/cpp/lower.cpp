#include "lower.hpp"

#include <unordered_map>

namespace anytime {
namespace {

// The positions of the scores that rounding could have kept from being the least.
WIDE void shortlist(const float* scores, int count, std::vector<int>& positions) {
  constexpr int kWidth = Table::kWidth;
  float lanes[kWidth];
  std::fill_n(lanes, kWidth, INFINITY);
  for (int first = 0; first < count; first += kWidth)
    for (int i = 0; i < kWidth; ++i)
      lanes[i] = lanes[i] < scores[first + i] ? lanes[i] : scores[first + i];
  float limit = *std::min_element(lanes, lanes + kWidth) * (1 + 1e-6f);
  positions.clear();
  for (int lane = 0; lane < kWidth; ++lane)
    for (int i = lane; i < count && lanes[lane] <= limit; i += kWidth)
      if (scores[i] <= limit) positions.push_back(i);
}

}  // namespace

VectorSet::VectorSet(const Block& block, int n_actions)
    : ceiling_(block.size, -INFINITY), regrets_(block.size) {
  for (size_t i = 0; i < size_t(n_actions) * block.size; ++i)
    ceiling_[i % block.size] = std::max(ceiling_[i % block.size], block.ceiling[i]);
}

void VectorSet::add(VectorPointer vector) {
  Entries regret(ceiling_.size());
  for (size_t s = 0; s < regret.size(); ++s) regret[s] = {int(s), ceiling_[s] - vector->values[s]};
  regrets_.append(regret);
  vectors.push_back(std::move(vector));
}

Entry VectorSet::best(const Belief& belief, double& work) const {
  thread_local Table::Scores scores;
  thread_local std::vector<int> positions;
  regrets_.dots(belief.states, scores);
  std::fill(scores.begin() + regrets_.size(), scores.end(), INFINITY);
  shortlist(scores.data(), int(scores.size()), positions);
  Entry best{0, -INFINITY};
  for (int i : positions)
    if (double value = belief.dot(vectors[i]->values.data()); value > best.weight)
      best = {i, value};
  work += 200 + regrets_.scan_work(belief.states.size()) +
          (3 + 2.0 * positions.size()) * belief.states.size();
  return best;
}

LowerBound::LowerBound(const Model& model, uint64_t seed, Stop stop)
    : model_(model), random_{std::mt19937_64(seed)} {
  meter.stop = std::move(stop);
  for (int action = 0; action < model.n_actions; ++action) {
    graph.add_node(action);
    for (int seen = 0; seen < model.n_observations; ++seen) graph.add_edge(seen, action);
  }
  for (const Block& block : model.blocks) {
    sets.emplace_back(block, model.n_actions);
    defaults_.emplace_back(block.observation.size());
    for (int action = 0; action < model.n_actions; ++action) {
      const double* blind = &block.blind[size_t(action) * block.size];
      Belief unknown{int(sets.size()) - 1, {}};
      sets.back().add(
          std::make_shared<Vector>(Vector{action, {blind, blind + block.size}, unknown}));
    }
  }
}

const VectorPointer& LowerBound::best_at(const Belief& belief) {
  const VectorSet& set = sets[belief.block];
  return set.vectors[set.best(belief, meter.work).index];
}

double LowerBound::value() { return model_.initial.dot(best_at(model_.initial)->values.data()); }

int LowerBound::start() { return best_at(model_.initial)->node; }

void LowerBound::trial(const Path& guide, int depth, double exploration) {
  std::vector<Belief> beliefs{model_.initial};
  for (size_t step = 0; int(step) < depth && !meter.should_stop(); ++step) {
    const Belief& belief = beliefs.back();
    const Block& block = model_.blocks[belief.block];
    const Vector& current = *best_at(belief);
    double ceiling = -INFINITY;
    for (int a = 0; a < model_.n_actions; ++a)
      ceiling = std::max(ceiling, belief.dot(&block.ceiling[size_t(a) * block.size]));
    if (ceiling <= belief.dot(current.values.data()) + resolution) break;

    bool is_guided = step < guide.size();
    int action = is_guided ? block.action_of(guide[step]) : graph.actions[current.node];
    if (!is_guided && random_.uniform() < exploration)
      action = int(random_.uniform() * model_.n_actions);
    auto& children = updater_.children(model_, belief, action, meter.work);
    auto probability = [&](int i) { return children[i].probability; };
    int chosen = is_guided ? guide[step] - block.first_branch[action]
                           : random_.choose(int(children.size()), probability);
    if (chosen < 0 || probability(chosen) == 0) break;
    beliefs.push_back(children[chosen].belief);
    beliefs.back().truncate(negligible);
  }
  for (; !beliefs.empty() && !meter.should_stop(); beliefs.pop_back()) backup(beliefs.back());
}

void LowerBound::backup(const Belief& belief) {
  const Block& block = model_.blocks[belief.block];
  VectorSet& set = sets[belief.block];
  auto [index, value] = set.best(belief, meter.work);
  if (Belief& witness = set.vectors[index]->witness; witness.states.empty()) witness = belief;
  Entry best{-1, value + resolution};
  Links links, best_links;
  for (int action = 0; action < model_.n_actions && !meter.should_stop(); ++action) {
    if (belief.dot(&block.ceiling[size_t(action) * block.size]) <= best.weight) continue;
    if (double q = look_ahead(belief, action, links); q > best.weight)
      best = {action, q}, best_links.swap(links);
  }
  if (best.index < 0) return;
  auto vector = std::make_shared<Vector>(Vector{graph.size(), {}, belief});
  complete(belief.block, best.index, best_links);
  evaluate(belief.block, best.index, best_links, vector->values);
  add_node(belief.block, best.index, best_links);
  set.add(std::move(vector));
  meter.work += 500 + 15 * block.size;
}

// The value of an action followed by the best vectors; impossible observations get no link.
double LowerBound::look_ahead(const Belief& belief, int action, Links& links) {
  double future = 0;
  links.clear();
  for (auto& [probability, child] : updater_.children(model_, belief, action, meter.work)) {
    links.push_back(nullptr);
    if (probability == 0) continue;
    auto [index, value] = sets[child.block].best(child, meter.work);
    links.back() = sets[child.block].vectors[index].get();
    future += probability * value;
  }
  const Block& block = model_.blocks[belief.block];
  return belief.dot(&block.reward[size_t(action) * block.size]) + model_.discount * future;
}

// Other beliefs may see what the witness cannot: there, act as if all states had been as likely.
void LowerBound::complete(int block_index, int action, Links& links) {
  const Block& block = model_.blocks[block_index];
  VectorPointer* defaults = &defaults_[block_index][block.first_branch[action]];
  if (!defaults[0] && std::count(links.begin(), links.end(), nullptr)) {
    Belief uniform{block_index, {}};
    for (int s = 0; s < block.size; ++s) uniform.states.push_back({s, 1.0 / block.size});
    auto& children = updater_.children(model_, uniform, action, meter.work);
    for (size_t i = 0; i < links.size(); ++i) defaults[i] = best_at(children[i].belief);
  }
  for (size_t i = 0; i < links.size(); ++i)
    if (!links[i]) links[i] = defaults[i].get();
}

void LowerBound::evaluate(int block_index, int action, const Links& links,
                          std::vector<double>& values) {
  const Block& block = model_.blocks[block_index];
  int first = block.first_arrival[action], last = block.first_arrival[action + 1];
  int first_branch = block.first_branch[action];
  arrivals_.resize(std::max(arrivals_.size(), size_t(last)));
  for (int arrival = first; arrival < last; ++arrival) {
    double sum = 0;
    for (int i = block.first_sight[arrival]; i < block.first_sight[arrival + 1]; ++i)
      sum += block.sight_probability[i] *
             links[block.sight_branch[i] - first_branch]->values[block.sight_state[i]];
    arrivals_[arrival] = sum;
  }
  values.resize(block.size);
  size_t row = size_t(action) * block.size;
  for (int s = 0; s < block.size; ++s) {
    double sum = 0;
    for (int i = block.first_move[row + s]; i < block.first_move[row + s + 1]; ++i)
      sum += block.move_probability[i] * arrivals_[block.move_arrival[i]];
    values[s] = block.reward[row + s] + model_.discount * sum;
  }
  meter.work += 50 + 6 * block.size + 2.0 * (block.first_sight[last] - block.first_sight[first]) +
                block.first_move[row + block.size] - block.first_move[row];
}

void LowerBound::add_node(int block_index, int action, const Links& links) {
  const Block& block = model_.blocks[block_index];
  graph.add_node(action);
  for (size_t i = 0; i < links.size(); ++i)
    graph.add_edge(block.observation[block.first_branch[action] + i], links[i]->node);
}

void LowerBound::close_loops(double work_limit) {
  std::vector<VectorPointer> members;
  std::vector<Links> links;
  std::unordered_map<const Vector*, const Vector*> copies;
  std::vector<int> member_actions;
  auto copy_of = [&](const Vector* vector) {
    auto [found, is_new] = copies.try_emplace(vector);
    if (is_new) {
      members.push_back(std::make_shared<Vector>(*vector));
      members.back()->node = graph.size() + int(member_actions.size());
      member_actions.push_back(graph.actions[vector->node]);
      found->second = members.back().get();
    }
    return found->second;
  };
  copy_of(best_at(model_.initial).get());
  for (size_t i = 0; i < members.size(); ++i) {
    if (meter.should_stop()) return;
    look_ahead(members[i]->witness, member_actions[i], links.emplace_back());
    complete(members[i]->witness.block, member_actions[i], links[i]);
    for (const Vector*& link : links[i]) link = copy_of(link);
  }

  // Shifting by the least change of the last sweep makes the values true (MacQueen 1966).
  double tail = model_.discount / (1 - model_.discount), least, most;
  std::vector<std::vector<double>> next(members.size());
  work_limit += meter.work;
  do {
    least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < members.size(); ++i) {
      if (meter.should_stop()) return;
      evaluate(members[i]->witness.block, member_actions[i], links[i], next[i]);
      for (size_t s = 0; s < next[i].size(); ++s) {
        double change = next[i][s] - members[i]->values[s];
        least = std::min(least, change), most = std::max(most, change);
      }
    }
    for (size_t i = 0; i < members.size(); ++i) members[i]->values.swap(next[i]);
  } while (most - least > resolution && meter.work < work_limit);

  for (size_t i = 0; i < members.size(); ++i) {
    for (double& value : members[i]->values) value += tail * least;
    add_node(members[i]->witness.block, member_actions[i], links[i]);
    sets[members[i]->witness.block].add(members[i]);
  }
}

// Keeps, for each witness, its best vector, unless one that is already kept is all but as good.
void LowerBound::prune() {
  for (size_t block = 0; block < sets.size(); ++block) {
    const VectorSet& all = sets[block];
    VectorSet kept(model_.blocks[block], model_.n_actions);
    if (int(block) == model_.initial.block) kept.add(best_at(model_.initial));
    for (auto vector = all.vectors.rbegin(); vector != all.vectors.rend(); ++vector) {
      if (meter.should_stop()) return;
      Belief witness = (*vector)->witness;
      if (witness.states.empty()) {
        kept.add(*vector);
        continue;
      }
      auto [index, value] = all.best(witness, meter.work);
      if (!kept.vectors.empty() && kept.best(witness, meter.work).weight >= value - resolution)
        continue;
      all.vectors[index]->witness = std::move(witness);
      kept.add(all.vectors[index]);
    }
    sets[block] = std::move(kept);
  }
  for (auto& defaults : defaults_) std::fill(defaults.begin(), defaults.end(), nullptr);
  collect_nodes();
}

// Drops the nodes that no vector leads to.
void LowerBound::collect_nodes() {
  std::vector<int> roots;
  for (VectorSet& set : sets)
    for (auto& vector : set.vectors) roots.push_back(vector->node);
  graph = graph.reachable_part(roots);
  auto root = roots.begin();
  for (VectorSet& set : sets)
    for (auto& vector : set.vectors) vector->node = *root++;
  meter.work += 100.0 * roots.size() + 5.0 * graph.targets.size();
}

}  // namespace anytime
