// The POMDP as the kernel sees it: blocks of states, one of which holds each reachable belief.
// States are numbered within their block. blocks.py builds the tables.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <random>
#include <utility>
#include <vector>

// Inner loops are compiled for several instruction sets, and one is chosen at load time.
// GCC's unroll-and-jam would turn them back into scalar code.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE \
  __attribute__((target_clones("avx512f", "avx2", "default"), optimize("no-loop-unroll-and-jam")))
#else
#define WIDE
#endif

namespace anytime {

struct Entry {
  int index;
  double weight;
};
using Entries = std::vector<Entry>;
using Path = std::vector<int>;  // the branches taken from the initial belief
using Stop = std::function<bool()>;

struct Belief {
  int block = 0;
  Entries states;

  double dot(const double* values, int stride = 1) const {
    double sum = 0;
    for (auto [state, mass] : states) sum += mass * values[size_t(state) * stride];
    return sum;
  }

  // Drops entries that together weigh less than `negligible`, and returns their mass.
  double truncate(double negligible) {
    double least = negligible / states.size(), dropped = 0;
    size_t kept = 0;
    for (Entry entry : states) {
      if (entry.weight < least)
        dropped += entry.weight;
      else
        states[kept++] = entry;
    }
    states.resize(kept);
    if (dropped > 0)
      for (Entry& entry : states) entry.weight /= 1 - dropped;
    return dropped;
  }
};

// An action takes a state to an arrival, and an observation takes that to a state of the next
// block. A branch is an action with one of its observations. Both are numbered action by action.
struct Block {
  int size;
  std::vector<double> reward, ceiling, blind;  // [action][state]; ceiling is an upper bound on Q
  std::vector<int> first_move, move_arrival;   // rows: [action][state]
  std::vector<double> move_probability;
  std::vector<int> first_sight, sight_branch, sight_state;  // rows: arrivals
  std::vector<double> sight_probability;
  std::vector<int> first_arrival, first_branch;  // [action]
  std::vector<int> observation, next_block;      // [branch]

  int action_of(int branch) const {
    auto after = std::upper_bound(first_branch.begin(), first_branch.end(), branch);
    return int(after - first_branch.begin()) - 1;
  }
};

struct Model {
  int n_actions, n_observations;
  double discount;
  Belief initial;
  std::vector<Block> blocks;
};

struct Child {
  double probability;
  Belief belief;
};

// Bayes' rule for all observations of an action at once, in buffers that the next call reuses.
class Updater {
 public:
  // One child for each branch of the action, impossible ones included.
  std::vector<Child>& children(const Model& model, const Belief& belief, int action, double& work) {
    const Block& block = model.blocks[belief.block];
    int first = block.first_branch[action];
    children_.resize(block.first_branch[action + 1] - first);
    for (size_t i = 0; i < children_.size(); ++i) {
      children_[i].probability = 0;
      children_[i].belief.block = block.next_block[first + i];
      children_[i].belief.states.clear();
    }
    mass_.resize(std::max(mass_.size(), block.first_sight.size()));
    for (auto [state, mass] : belief.states) {
      const int* row = &block.first_move[size_t(action) * block.size + state];
      for (int i = row[0]; i < row[1]; ++i) {
        int arrival = block.move_arrival[i];
        if (mass_[arrival] == 0) reached_.push_back(arrival);
        mass_[arrival] += mass * block.move_probability[i];
      }
      work += 5 + row[1] - row[0];
    }
    for (int arrival : reached_) {
      for (int i = block.first_sight[arrival]; i < block.first_sight[arrival + 1]; ++i) {
        double mass = mass_[arrival] * block.sight_probability[i];
        if (mass == 0) continue;
        Child& child = children_[block.sight_branch[i] - first];
        child.probability += mass;
        child.belief.states.push_back({block.sight_state[i], mass});
      }
      mass_[arrival] = 0;
    }
    reached_.clear();
    for (Child& child : children_) {
      for (Entry& entry : child.belief.states) entry.weight /= child.probability;
      work += 20 + 8 * child.belief.states.size();
    }
    return children_;
  }

 private:
  std::vector<double> mass_;
  std::vector<int> reached_;
  std::vector<Child> children_;
};

// The standard distributions differ between libraries; these do not.
struct Random {
  std::mt19937_64 engine;

  double uniform() { return double(engine() >> 11) * 0x1p-53; }

  // An index in proportion to its weight, or -1 if none has any.
  template <class Weight>
  int choose(int count, Weight weight) {
    double total = 0;
    for (int i = 0; i < count; ++i) total += weight(i);
    double left = total * uniform();
    for (int i = 0; i < count; ++i)
      if ((left -= weight(i)) < 0) return i;
    return -1;
  }
};

// Counts effort, in rough nanoseconds. Decisions follow this count and never the clock, so runs
// repeat exactly.
struct Meter {
  double work = 0, next_poll = 0;
  bool stopped = false;
  Stop stop;

  bool should_stop() {
    if (!stopped && work >= next_poll) {
      next_poll = work + 1e7;
      stopped = stop();
    }
    return stopped;
  }
};

}  // namespace anytime
