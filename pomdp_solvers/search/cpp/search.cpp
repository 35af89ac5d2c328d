#include "search/cpp/search.hpp"

#include <cmath>
#include <unordered_map>

namespace pomdp {

Search::Search(int n_states, int n_actions, double discount, std::vector<int> states,
               std::vector<double> weights, Switches switches)
    : n_states_(n_states),
      n_actions_(n_actions),
      discount_(discount),
      switches_(switches),
      initial_states_(std::move(states)),
      initial_weights_(std::move(weights)),
      root_{
          {}, {initial_states_.data(), initial_weights_.data(), int(initial_states_.size())}, 1, 0},
      dense_(n_states),
      vector_(n_states),
      reached_(n_states + 1) {
  root_.node.key = Key(0, root_.belief);
}

void Search::add_step(int first_action, const double* informed, const double* blind,
                      const int* plans) {
  const double reach = levels_.empty() ? 1 : levels_.back()->reach * discount_;
  LowerBound lower{{blind, n_actions_, n_states_}, {plans, plans + n_actions_}, {}};
  lower.uses.resize(n_actions_);
  levels_storage_.push_back({first_action, {informed, n_actions_, n_states_}, lower, reach});
  tail_step_ = int(levels_.size());  // with one decision left, blind plans are all that there are
  levels_.push_back(&levels_storage_.back());
}

void Search::set_tail(int step, const double* vectors, int size, const int* plans, double error) {
  levels_.at(step)->lower = {{vectors, size, n_states_}, {plans, plans + size}, {}};
  levels_[step]->lower.uses.resize(size);
  tail_step_ = step, tail_error_ = error;
}

bool Search::sweep(double threshold, double tolerance, Meter& meter) {
  meter_ = &meter, tolerance_ = tolerance, is_revealing_ = false;
  for (Level* level : levels_)
    for (double& use : level->lower.uses) use /= 2;
  bound(0, root_, 1);
  return tail_step_ == 0 || descend(0, root_, threshold);
}

int Search::reveal(int step, const int* states, int first, int size, double threshold,
                   double tolerance, Meter& meter) {
  meter_ = &meter, tolerance_ = tolerance, is_revealing_ = true;
  const double certain = 1;
  for (int k = first; k < size && step < tail_step_; ++k) {
    Branch corner{{}, {states + k, &certain, 1}, 1, 0};
    bound(step, corner, 0);
    const bool is_finished = descend(step, corner, threshold);
    levels_[step]->upper.lower_corner(states[k], levels_[step]->frame.uppers.data());
    if (!is_finished) return k;
  }
  return size;
}

bool Search::descend(int first_step, Branch& branch, double threshold) {
  enter(first_step, branch, is_revealing_ ? 0 : 1, threshold, -kInfinity);
  for (int step = first_step;;) {
    Frame& frame = levels_[step]->frame;
    const bool is_stopped = meter_->is_stopped();
    const bool every_action = is_revealing_ && step == first_step;
    if (frame.action >= 0) {
      const double cutoff =
          every_action ? -kInfinity : std::max(frame.cutoff, frame.branch->node.lower);
      if (Branch* next = is_stopped ? nullptr : next_branch(step, cutoff)) {
        frame.action_upper -= next->chance * next->node.upper;
        enter(++step, *next, frame.weight * next->chance, frame.demand / next->chance,
              (cutoff - frame.action_upper) / next->chance);
        continue;
      }
      close_action(step);
    }
    if (!is_stopped && choose_action(step, every_action)) {
      expand(step);
      continue;
    }
    leave(step, !is_stopped);
    if (step == first_step) return !is_stopped;
    levels_[--step]->frame.action_upper += frame.branch->chance * frame.branch->node.upper;
  }
}

bool Search::is_open(int step, const Node& node, double demand) const {
  const double gap = node.upper - node.lower;
  return gap > demand && gap * levels_[step]->reach > tolerance_;
}

// What is known of a belief without searching from it.
void Search::bound(int step, Branch& branch, double weight) {
  Level& level = *levels_[step];
  Node& node = branch.node;
  if (step < tail_step_) {
    node.key = Key(step, branch.belief);
    if (!switches_.merged_beliefs && step > 0 && levels_[step - 1]->frame.action >= 0) {
      const Frame& parent = levels_[step - 1]->frame;
      node.key.low += scrambled(parent.branch->node.key.low + parent.action) + branch.signal;
    }
    spend(100 + 3 * branch.belief.size);
    if (const Node* known = nodes_.find(node.key)) {
      node = *known;
      return;
    }
    node.upper = level.upper.informed(branch.belief);
  }
  const Best best = level.lower.vectors.best(branch.belief);
  node.lower = best.value, node.plan = level.lower.plans[best.index];
  level.lower.uses[best.index] += weight, level.n_lookups += branch.belief.size + 2;
  if (step == tail_step_) node.upper = node.lower + tail_error_, ++n_tail_visits_;
  spend(40 + (level.lower.vectors.n_blocks() + 2) * (branch.belief.size + 2));
}

// What a level may spend on something that it has done so often, to stay a small part of the whole.
double Search::allowance(double n_times) const {
  return search_work_ / (2 * tail_step_ * (n_times + 1));
}

void Search::enter(int step, Branch& branch, double weight, double demand, double cutoff) {
  Level& level = *levels_[step];
  Frame& frame = level.frame;
  if (const Node* known = nodes_.find(branch.node.key)) {  // a sibling may have got there first
    if (known->lower >= branch.node.lower) branch.node = *known;
  }
  Node& node = branch.node;
  frame.branch = &branch, frame.weight = weight, frame.demand = demand, frame.cutoff = cutoff;
  frame.action = -1, frame.point = -1, frame.record.clear(), frame.tried.assign(n_actions_, false);
  frame.uppers.resize(level.upper.n_blocks() * kLanes);
  level.upper.informed_by_action(branch.belief, frame.uppers.data());
  spend(200 + level.upper.n_blocks() * branch.belief.size);

  if (!is_revealing_ && level.upper.n_points()) {
    const double most = std::min<double>(level.upper.n_points(), allowance(level.n_entries) / 10);
    meter_->add(level.upper.apply_sawtooth(branch.belief, int(most), &frame.uppers[0], &dense_[0]));
  }
  level.n_entries += !is_revealing_;
  if (node.notes >= 0) {
    auto notes = notes_.begin() + std::size_t(node.notes) * (n_actions_ + 2);
    frame.point = int(*++notes);
    for (int a = 0; a < n_actions_; ++a) frame.uppers[a] = std::min(frame.uppers[a], *++notes);
  }
}

bool Search::choose_action(int step, bool every_action) {
  Frame& frame = levels_[step]->frame;
  Node& node = frame.branch->node;
  const auto first = frame.uppers.begin(), top = std::max_element(first, first + n_actions_);
  node.upper = std::min(node.upper, *top);
  int action = int(top - first);
  if (every_action) {
    action = int(std::find(frame.tried.begin(), frame.tried.end(), false) - frame.tried.begin());
    if (action == n_actions_) return false;
  } else if (frame.tried[action] || node.upper <= frame.cutoff ||
             !is_open(step, node, frame.demand)) {
    return false;
  }
  frame.action = action, frame.tried[action] = true;
  return true;
}

void Search::expand(int step) {
  Frame& frame = levels_[step]->frame;
  const Action& action = actions_[levels_[step]->first_action + frame.action];
  spend(60 + frame.outcomes.compute(action, frame.branch->belief, &dense_[0], &reached_[0]));
  frame.action_upper = frame.reward = frame.branch->belief.dot(action.reward.data());
  frame.branches.clear(), frame.next = 0;
  for (int signal = 0; signal < action.n_signals(); ++signal) {
    const Belief belief = frame.outcomes.part(signal);
    if (!belief.size) continue;
    const double chance = discount_ * frame.outcomes.normalise(signal);
    Branch& branch = frame.branches.emplace_back(Branch{{}, belief, chance, signal});
    bound(step + 1, branch, frame.weight * chance);
    frame.action_upper += chance * branch.node.upper;
  }
  if (step + 1 == tail_step_) {
    frame.next = frame.branches.size();
    return;
  }
  std::sort(frame.branches.begin(), frame.branches.end(), [](const Branch& a, const Branch& b) {
    return std::make_pair(b.stake(), a.signal) < std::make_pair(a.stake(), b.signal);
  });
}

Search::Branch* Search::next_branch(int step, double cutoff) {
  Frame& frame = levels_[step]->frame;
  while (frame.next < frame.branches.size() && frame.action_upper > cutoff) {
    Branch& branch = frame.branches[frame.next++];
    const double demand = frame.demand / branch.chance;
    if (!is_open(step + 1, branch.node, demand)) continue;
    // Paths that meet would search a belief again for every small rise in its weight.
    const int notes = branch.node.notes;
    if (notes < 0 || demand < 0.75 * notes_[std::size_t(notes) * (n_actions_ + 2)]) return &branch;
  }
  return nullptr;
}

void Search::close_action(int step) {
  Frame& frame = levels_[step]->frame;
  Node& node = frame.branch->node;
  double lower = frame.reward, upper = frame.reward;
  for (const Branch& branch : frame.branches)
    lower += branch.chance * branch.node.lower, upper += branch.chance * branch.node.upper;
  frame.uppers[frame.action] = std::min(frame.uppers[frame.action], upper);
  if (lower > node.lower) {
    const int number = levels_[step]->first_action + frame.action;
    node.lower = lower;
    frame.record.assign(actions_[number].n_signals() + 1, kNoPlan);
    frame.record[0] = number;
    for (const Branch& branch : frame.branches) frame.record[branch.signal + 1] = branch.node.plan;
  }
  frame.action = -1;
}

void Search::leave(int step, bool is_finished) {
  Level& level = *levels_[step];
  Frame& frame = level.frame;
  Node& node = frame.branch->node;
  const auto uppers = frame.uppers.begin();
  node.upper = std::min(node.upper, *std::max_element(uppers, uppers + n_actions_));
  if (!frame.record.empty()) {
    node.plan = plans_.add(frame.record);
    if (switches_.learned_vectors && is_finished && !is_revealing_ && step > 0)
      learn_vector(step, frame.record[0]);
  }
  const bool has_room = level.upper.n_points() < allowance(level.n_entries) / 10;
  if (switches_.sawtooth && frame.point < 0 && has_room && !is_revealing_)
    frame.point = level.upper.add_point(frame.branch->belief);
  if (frame.point >= 0) level.upper.set_point(frame.point, frame.uppers.data());

  if (node.notes < 0 && is_open(step, node, 0)) {
    if (notes_.size() / (n_actions_ + 2) >= INT_MAX) throw std::bad_alloc();
    node.notes = int(notes_.size() / (n_actions_ + 2));
    notes_.insert(notes_.end(), n_actions_ + 2, kInfinity);
  }
  if (node.notes >= 0) {
    auto notes = notes_.begin() + std::size_t(node.notes) * (n_actions_ + 2);
    if (is_finished && node.upper > frame.cutoff) *notes = std::min(*notes, frame.demand);
    *++notes = frame.point;
    std::copy_n(uppers, n_actions_, ++notes);
  }
  nodes_.store(node);
}

// A point-based backup: the action, then the best known vector after each signal.
void Search::learn_vector(int step, int number) {
  Level& level = *levels_[step];
  Frame& frame = level.frame;
  const LowerBound& next = levels_[step + 1]->lower;
  const Action& action = actions_[number];
  const Belief belief = frame.branch->belief;
  const int capacity = int(std::min(16 + kLanes * allowance(level.n_lookups), 512.0)) | 7;
  const auto& uses = level.lower.uses;
  if (learning_work_ > search_work_ / 8 + 1e5) return;
  if (int(uses.size()) > capacity && frame.weight <= *std::min_element(uses.begin(), uses.end()))
    return;
  const double before = level.lower.vectors.best(belief).value;
  if (frame.branch->node.lower - before <= frame.demand) return;

  double work = 500 + frame.outcomes.compute(action, belief, &dense_[0], &reached_[0]);
  std::vector<int> followers(action.n_signals()), record{number};
  const int usual = int(std::max_element(next.uses.begin(), next.uses.end()) - next.uses.begin());
  for (int signal = 0; signal < action.n_signals(); ++signal) {
    const Belief part = frame.outcomes.part(signal);
    followers[signal] = part.size ? next.vectors.best(part).index : usual;
    record.push_back(next.plans[followers[signal]]);
    work += next.vectors.n_blocks() * (part.size + 1);
  }
  const Sparse &moves = action.moves, &signals = action.signals;
  for (int s = 0; s < n_states_; ++s)
    for (int e = signals.starts[s]; e < signals.starts[s + 1]; ++e)
      dense_[s] += signals.values[e] * next.vectors.at(followers[signals.columns[e]], s);
  for (int s = 0; s < n_states_; ++s) {
    const int first = moves.starts[s];
    const Belief row{&moves.columns[first], &moves.values[first], moves.starts[s + 1] - first};
    vector_[s] = action.reward[s] + discount_ * row.dot(dense_.data());
  }
  std::fill(dense_.begin(), dense_.end(), 0.0);
  work += 2.0 * (moves.values.size() + signals.values.size()) + 8.0 * n_states_;
  learning_work_ += work, meter_->add(work);
  if (belief.dot(vector_.data()) - before > tolerance_)
    level.lower.add(vector_.data(), n_states_, plans_.add(record), frame.weight, capacity + 1);
}

std::vector<int> Search::export_plans(int first_number) const {
  std::vector<int> rows, order;
  std::unordered_map<int, int> numbers;
  const auto number_of = [&](int plan) {
    if (!PlanStore::holds(plan)) return plan;
    const auto [entry, is_new] = numbers.try_emplace(plan, first_number + int(order.size()));
    if (is_new) order.push_back(plan);
    return entry->second;
  };
  number_of(root_.node.plan);
  for (std::size_t k = 0; k < order.size(); ++k) {
    const int plan = order[k];
    const Action& action = actions_[plans_.field(plan, 0)];
    rows.push_back(action.index);
    for (const int signal : action.of_observation)
      rows.push_back(signal < 0 ? kNoPlan : number_of(plans_.field(plan, signal + 1)));
  }
  return rows;
}

}  // namespace pomdp
