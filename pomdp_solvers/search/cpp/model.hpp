// One step's tables, and the beliefs that an action can lead to.
#pragma once

#include <cstdint>
#include <cstring>
#include <utility>

#include "exact/cpp/vector_table.hpp"

namespace pomdp {

constexpr double kNeverZero = 1e-100;  // underflow must not make a state impossible

struct Sparse {
  std::vector<int> starts, columns;
  std::vector<double> values;
};

struct Action {
  int index;
  std::vector<double> reward;
  Sparse moves;                          // [state, next state]
  Sparse signals;                        // [next state, signal]
  std::vector<int> signal_starts;        // running counts of each signal's next states
  std::vector<int> of_observation;       // each observation's signal, or -1
  std::vector<double> dense_moves = {};  // a copy of `moves`, if it has few zeros

  void densify() {
    const std::size_t n = reward.size();
    if (n < 8 || 5 * moves.values.size() < n * n) return;
    dense_moves.resize(n * n);
    for (std::size_t s = 0; s < n; ++s)
      for (int e = moves.starts[s]; e < moves.starts[s + 1]; ++e)
        dense_moves[s * n + moves.columns[e]] = moves.values[e] + kNeverZero;
  }

  int n_signals() const { return int(signal_starts.size()) - 1; }
};

inline std::uint64_t scrambled(std::uint64_t bits) {
  bits = (bits ^ (bits >> 32)) * 0xd6e8feb86659fd93;
  bits = (bits ^ (bits >> 32)) * 0xd6e8feb86659fd93;
  return bits ^ (bits >> 32);
}

// A step and a belief, to 12 significant digits, as 128 bits. Among a billion beliefs the chance
// that two different ones share a key is below 1e-18.
struct Key {
  std::uint64_t high = 0, low = 0;

  Key() = default;
  Key(int step, Belief belief) : high(scrambled(step + 1)), low(step) {
    for (int k = 0; k < belief.size; ++k) {
      std::uint64_t bits;
      std::memcpy(&bits, belief.weights + k, sizeof bits);
      const std::uint64_t term =
          scrambled(((bits + 2048) >> 12) + belief.states[k] * 0x9e3779b97f4a7c15);
      high += term, low += (term >> 32) * (term | 1);
    }
    high |= 1;  // zero marks an empty slot
  }
  bool operator==(const Key& other) const { return high == other.high && low == other.low; }
};

// The belief after an action, split by signal. Each part sums to the chance of its signal.
class Outcomes {
 public:
  double settled_value = 0;  // of the states that are left out of the parts

  // From a state that `is_settled`, every plan earns its entry in `values`. `predicted` is all
  // zeros before and after. Returns the work done.
  double compute(const Action& action, Belief belief, const char* is_settled, const double* values,
                 double* predicted, int* reached) {
    work_ = action.n_signals(), settled_value = 0;
    const int n_reached = action.dense_moves.empty()
                              ? predict(action.moves, belief, predicted, reached)
                              : predict_densely(action, belief, predicted, reached);
    const Sparse& signals = action.signals;
    starts_ = action.signal_starts.data();
    ends_.assign(starts_, starts_ + action.n_signals());
    states_.resize(std::max(states_.size(), signals.values.size()));
    weights_.resize(states_.size());
    for (int k = 0; k < n_reached; ++k) {
      const int next = reached[k], first = signals.starts[next], last = signals.starts[next + 1];
      const double weight = std::exchange(predicted[next], 0);
      if (is_settled[next]) {
        settled_value += weight * values[next];
        continue;
      }
      for (int e = first; e < last; ++e) {
        const int place = ends_[signals.columns[e]]++;
        states_[place] = next, weights_[place] = weight * signals.values[e] + kNeverZero;
      }
      work_ += 2 * (last - first);
    }
    return work_ + 4 * n_reached;
  }

  Belief part(int signal) const {
    const int start = starts_[signal];
    return {states_.data() + start, weights_.data() + start, ends_[signal] - start};
  }

  // Scales a part to sum to 1, and returns what it summed to.
  double normalise(int signal) {
    double total = 0;
    for (int e = starts_[signal]; e < ends_[signal]; ++e) total += weights_[e];
    const double factor = 1 / total;
    for (int e = starts_[signal]; e < ends_[signal]; ++e) weights_[e] *= factor;
    return total;
  }

 private:
  int predict(const Sparse& moves, Belief belief, double* predicted, int* reached) {
    int n_reached = 0;
    for (int k = 0; k < belief.size; ++k) {
      const int first = moves.starts[belief.states[k]], last = moves.starts[belief.states[k] + 1];
      const double weight = belief.weights[k];
      for (int e = first; e < last; ++e) {
        const int next = moves.columns[e];
        reached[n_reached] = next, n_reached += predicted[next] == 0;
        predicted[next] += weight * moves.values[e] + kNeverZero;
      }
      work_ += 2 * (last - first) + 4;
    }
    return n_reached;
  }

  WIDEST_INSTRUCTIONS int predict_densely(const Action& action, Belief belief,
                                          double* __restrict predicted, int* reached) {
    const std::size_t n = action.reward.size();
    for (int k = 0; k < belief.size; ++k) {
      const double *row = &action.dense_moves[belief.states[k] * n], weight = belief.weights[k];
      for (std::size_t s = 0; s < n; ++s) predicted[s] += weight * row[s];
    }
    int n_reached = 0;
    for (std::size_t s = 0; s < n; ++s) reached[n_reached] = int(s), n_reached += predicted[s] > 0;
    work_ += belief.size * (4 + n / 4.0);
    return n_reached;
  }

  double work_ = 0;
  const int* starts_ = nullptr;
  std::vector<int> ends_, states_;
  std::vector<double> weights_;
};

}  // namespace pomdp
