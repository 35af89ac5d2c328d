#include "search/cpp/search.hpp"

#include <cmath>

namespace pomdp {
namespace {

constexpr double kProbeWeight = 0.01;  // what a probed belief counts for when vectors compete
constexpr int kMostVectors = 1024;     // for each step
// Shares of all the work, and of the search that interpolation is expected to spare.
constexpr double kLookupShare = 0.1, kLearningShare = 0.125, kInterpolationShare = 0.3;
constexpr double kScanShare = 0.25;  // of what one interpolation may spend

}  // namespace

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
      interpolation_(n_states),
      dense_(n_states),
      vector_(n_states),
      reached_(n_states + 1) {
  root_.node.key = Key(0, root_.belief);
}

void Search::add_step(int first_action, const double* informed, const double* blind,
                      const int* plans, const double* worst, const bool* is_settled) {
  const double reach = levels_.empty() ? 1 : levels_.back()->reach * discount_;
  const bool has_left_out = (!levels_.empty() && levels_.back()->any_plan != kNoPlan) ||
                            std::count(is_settled, is_settled + n_states_, true);
  levels_storage_.push_back({first_action,
                             {informed, worst, n_actions_, n_states_},
                             {blind, n_actions_, n_states_, plans},
                             {is_settled, is_settled + n_states_},
                             has_left_out ? plans[0] : kNoPlan,
                             reach});
  tail_step_ = int(levels_.size());  // with one decision left, blind plans are all that there are
  levels_.push_back(&levels_storage_.back());
}

void Search::set_tail(int step, const double* vectors, int size, const int* plans, double error) {
  levels_.at(step)->lower = {vectors, size, n_states_, plans};
  tail_step_ = step, tail_error_ = error;
}

bool Search::sweep(double threshold, double tolerance, Meter& meter) {
  meter_ = &meter, tolerance_ = tolerance, mode_ = kSweeping;
  for (Level* level : levels_)
    for (double& use : level->lower.uses) use /= 2;
  bound_below(0, root_, 1);
  return tail_step_ == 0 || descend(0, root_, 1, threshold);
}

int Search::reveal(int step, const int* states, int first, int size, double threshold,
                   double tolerance, Meter& meter) {
  meter_ = &meter, tolerance_ = tolerance, mode_ = kRevealing;
  const double certain = 1;
  for (int k = first; k < size && step < tail_step_; ++k) {
    const Belief belief{states + k, &certain, 1};
    Branch corner{{Key(step, belief)}, belief, 1, 0};
    if (levels_[step]->is_settled[states[k]]) continue;
    bound_below(step, corner, 0);
    const bool is_finished = descend(step, corner, 0, threshold);
    levels_[step]->upper.lower_corner(states[k], levels_[step]->frame.uppers.data());
    if (!is_finished) return k;
  }
  return size;
}

void Search::probe(double budget, double tolerance, Meter& meter) {
  meter_ = &meter, tolerance_ = tolerance, mode_ = kProbing;
  while (meter.work() < budget && !meter.is_stopped()) {
    std::vector<Branch*> path{&root_};  // each lives in the frame of the step before its own
    for (int step = 0; step + 1 < tail_step_ && !meter.is_stopped(); ++step) {
      enter(step, *path.back(), 0, 0, -kInfinity);
      if (!choose_action(step, false)) break;
      expand(step, -kInfinity);
      Branch* next = random_branch(levels_[step]->frame);
      if (!next) break;
      path.push_back(next);
    }
    if (path.size() == 1) return;
    for (int step = int(path.size()) - 1; step > 0 && !meter.is_stopped(); --step) {
      const Node& node = path[step]->node;
      last_expansion_ = n_expansions_ + 2 * n_actions_;
      for (double threshold = kInfinity; is_open(step, node, 0) && threshold > 0;) {
        threshold = std::min(threshold, node.upper - node.lower) / 2;
        if (!descend(step, *path[step], kProbeWeight, threshold)) break;
      }
    }
  }
}

// Chooses in proportion to the stakes, or none if there are none.
Search::Branch* Search::random_branch(Frame& frame) {
  Branch* chosen = nullptr;
  double total = 0;
  for (Branch& branch : frame.branches) {
    if (!(branch.stake() > 0)) continue;
    total += branch.stake();
    if (0x1p-64 * double(scrambled(++n_draws_)) * total <= branch.stake()) chosen = &branch;
  }
  return chosen;
}

bool Search::descend(int first_step, Branch& branch, double weight, double threshold) {
  enter(first_step, branch, weight, threshold, -kInfinity);
  for (int step = first_step;;) {
    Frame& frame = levels_[step]->frame;
    const bool is_stopped =
        meter_->is_stopped() || (mode_ == kProbing && n_expansions_ > last_expansion_);
    const bool every_action = mode_ == kRevealing && step == first_step;
    const auto cutoff = [&] {
      return every_action ? -kInfinity : std::max(frame.cutoff, frame.branch->node.lower);
    };
    if (frame.action >= 0) {
      if (Branch* next = is_stopped ? nullptr : next_branch(step, cutoff())) {
        frame.action_upper -= next->chance * next->node.upper;
        enter(++step, *next, frame.weight * next->chance, frame.demand / next->chance,
              (cutoff() - frame.action_upper) / next->chance);
        continue;
      }
      close_action(step);
    }
    if (!is_stopped && choose_action(step, every_action)) {
      expand(step, cutoff());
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

void Search::bound_below(int step, Branch& branch, double weight) {
  Level& level = *levels_[step];
  const Best best = level.lower.vectors.best(branch.belief);
  if (best.value > branch.node.lower)
    branch.node.lower = best.value, branch.node.plan = level.lower.plans[best.index];
  level.lower.uses[best.index] += weight, level.n_lookups += branch.belief.size + 2;
  spend(30 + level.lower.vectors.n_blocks() * (branch.belief.size + 2));
}

// Interpolation is worth the search that it can be expected to spare.
double Search::interpolation_allowance(const Level& level) const {
  return kInterpolationShare * level.action_work * (level.success + 0.02);
}

void Search::enter(int step, Branch& branch, double weight, double demand, double cutoff) {
  Level& level = *levels_[step];
  Frame& frame = level.frame;
  if (const Node* known = nodes_.find(branch.node.key)) {  // a sibling may have got there first
    const Node own = std::exchange(branch.node, *known);
    branch.node.upper = std::min(own.upper, known->upper);
    if (own.lower > known->lower) branch.node.lower = own.lower, branch.node.plan = own.plan;
  }
  Node& node = branch.node;
  frame.branch = &branch, frame.weight = weight, frame.demand = demand, frame.cutoff = cutoff;
  frame.action = frame.point = interpolated_step_ = -1, frame.has_expanded = false;
  frame.record.clear(), frame.progress.assign(n_actions_, kFresh);
  frame.uppers.resize(level.upper.informed.n_blocks() * kLanes);
  level.upper.informed.score_all(branch.belief, frame.uppers.data());
  spend(200 + level.upper.informed.n_blocks() * branch.belief.size);
  if (node.notes >= 0) {
    auto notes = notes_.begin() + std::size_t(node.notes) * (n_actions_ + 2);
    frame.point = int(*++notes);
    for (int a = 0; a < n_actions_; ++a) frame.uppers[a] = std::min(frame.uppers[a], *++notes);
  }
}

bool Search::choose_action(int step, bool every_action) {
  Frame& frame = levels_[step]->frame;
  Node& node = frame.branch->node;
  for (;;) {
    const auto first = frame.uppers.begin(), top = std::max_element(first, first + n_actions_);
    node.upper = std::min(node.upper, *top);
    int action = int(top - first);
    if (every_action) {
      const auto begin = frame.progress.begin();
      action = int(std::find(begin, frame.progress.end(), kFresh) - begin);
      if (action == n_actions_) return false;
    } else if (frame.progress[action] == kSearched || node.upper <= frame.cutoff ||
               !is_open(step, node, frame.demand)) {
      return false;
    } else if (frame.progress[action] == kFresh) {
      interpolate(step, action);
      continue;
    }
    frame.action = action, frame.progress[action] = kSearched, frame.has_expanded = true;
    return true;
  }
}

void Search::interpolate(int step, int action) {
  Level& level = *levels_[step];
  Frame& frame = level.frame;
  frame.progress[action] = kInterpolated;
  if (level.upper.groups.empty()) return;
  const double allowed = interpolation_allowance(level);
  level.credit = std::min(level.credit + allowed, 16 * allowed);
  if (level.credit < 0) return;
  const double enough = std::max(frame.demand, tolerance_ / level.reach);
  const double target = std::max(frame.cutoff, frame.branch->node.lower + enough);
  const bool is_same_belief = std::exchange(interpolated_step_, step) == step;
  const double upper = interpolation_.bound(level.upper, frame.branch->belief, is_same_belief,
                                            action, target, kScanShare * allowed, enough / 16);
  frame.uppers[action] = std::min(frame.uppers[action], upper);
  level.success += ((upper <= target) - level.success) / 128;
  level.credit -= interpolation_.work, spend(interpolation_.work);
}

void Search::expand(int step, double cutoff) {
  Frame& frame = levels_[step]->frame;
  const Level& next = *levels_[step + 1];
  const Action& action = actions_[levels_[step]->first_action + frame.action];
  frame.work_before = work_, ++n_expansions_;
  spend(60 + frame.outcomes.compute(action, frame.branch->belief, next.is_settled.data(),
                                    next.upper.worst.data(), &dense_[0], &reached_[0]));
  frame.action_upper = frame.reward =
      frame.branch->belief.dot(action.reward.data()) + discount_ * frame.outcomes.settled_value;
  frame.branches.clear(), frame.next = 0;
  const bool is_last = step + 1 == tail_step_;
  for (int signal = 0; signal < action.n_signals(); ++signal) {
    const Belief belief = frame.outcomes.part(signal);
    if (!belief.size) continue;
    Branch& branch = frame.branches.emplace_back(Branch{{}, belief, discount_, signal});
    if (is_last) {
      bound_below(step + 1, branch, 0);
      branch.node.upper = branch.node.lower, ++frame.next;
    } else {
      branch.node.upper = next.upper.informed.best(belief).value;
      spend(30 + next.upper.informed.n_blocks() * belief.size);
    }
    frame.action_upper += discount_ * branch.node.upper;
  }
  // Vectors need no normalised belief, and most actions need nothing but vectors.
  if (is_last || frame.action_upper <= cutoff) return;
  recognise_branches(step);
  if (frame.action_upper <= cutoff) return;
  for (Branch& branch : frame.branches)
    if (branch.node.lower == -kInfinity)
      bound_below(step + 1, branch, frame.weight * branch.chance);
  std::sort(frame.branches.begin(), frame.branches.end(), [](const Branch& a, const Branch& b) {
    return std::make_pair(b.stake(), a.signal) < std::make_pair(a.stake(), b.signal);
  });
}

// Normalises the beliefs, and takes what is known of those that have been met before.
void Search::recognise_branches(int step) {
  Frame& frame = levels_[step]->frame;
  for (Branch& branch : frame.branches) {
    const double chance = frame.outcomes.normalise(branch.signal);
    branch.chance *= chance, branch.node.upper /= chance;
    branch.node.key = Key(step + 1, branch.belief);
    if (!switches_.merged_beliefs)
      branch.node.key.low +=
          scrambled(frame.branch->node.key.low + branch.signal * n_actions_ + frame.action);
    nodes_.prefetch(branch.node.key);
    spend(80 + 4 * branch.belief.size);
  }
  for (Branch& branch : frame.branches) {
    const Node* known = nodes_.find(branch.node.key);
    if (!known) continue;
    const double upper = std::min(branch.node.upper, known->upper);
    frame.action_upper -= branch.chance * (branch.node.upper - upper);
    branch.node = *known, branch.node.upper = upper;
  }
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
  Level& level = *levels_[step];
  Frame& frame = level.frame;
  Node& node = frame.branch->node;
  if (mode_ != kProbing) {
    const double n = ++level.n_searched, work = work_ - frame.work_before;
    level.action_work += (work - level.action_work) / std::min(n, 16 + n / 4);
  }
  double lower = frame.reward, upper = frame.reward;
  if (step + 1 == tail_step_) upper += discount_ * tail_error_;
  for (const Branch& branch : frame.branches)
    lower += branch.chance * branch.node.lower, upper += branch.chance * branch.node.upper;
  frame.uppers[frame.action] = std::min(frame.uppers[frame.action], upper);
  if (lower > node.lower) {
    const int number = level.first_action + frame.action;
    node.lower = lower;
    frame.record.assign(actions_[number].n_signals() + 1, levels_[step + 1]->any_plan);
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
    if (switches_.learned_vectors && !meter_->is_stopped() && mode_ != kRevealing && step > 0)
      learn_vector(step, frame.record[0]);
  }
  if (switches_.interpolation && frame.point < 0 && frame.has_expanded) {
    const double room = kScanShare * interpolation_allowance(level);
    frame.point = level.upper.add_point(frame.branch->belief, room, &dense_[0]);
  }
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
  const Level& below = *levels_[step + 1];
  const LowerBound& next = below.lower;
  const Action& action = actions_[number];
  const Belief belief = frame.branch->belief;
  const double n_blocks = 2 + kLookupShare * work_ / (tail_step_ * (level.n_lookups + 1));
  const int capacity = kLanes * int(std::min<double>(n_blocks + 1, kMostVectors / kLanes));
  const auto& uses = level.lower.uses;
  if (learning_work_ > kLearningShare * work_ + 1e5) return;
  if (int(uses.size()) >= capacity && frame.weight <= *std::min_element(uses.begin(), uses.end()))
    return;
  const double before = level.lower.vectors.best(belief).value;
  if (frame.branch->node.lower - before <= (mode_ == kProbing ? tolerance_ : frame.demand)) return;

  double work = 500 + frame.outcomes.compute(action, belief, below.is_settled.data(),
                                             below.upper.worst.data(), &dense_[0], &reached_[0]);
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
  learning_work_ += work, spend(work);
  if (belief.dot(vector_.data()) - before > tolerance_)
    level.lower.add(vector_.data(), n_states_, plans_.add(record), frame.weight, capacity);
}

std::vector<int> Search::export_plans(int first_number) const {
  std::vector<int> rows, order;
  std::vector<int> numbers(plans_.size(), kNoPlan);
  const auto number_of = [&](int plan) {
    if (!PlanStore::holds(plan)) return plan;
    int& number = numbers[-2 - plan];
    if (number == kNoPlan) number = first_number + int(order.size()), order.push_back(plan);
    return number;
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
