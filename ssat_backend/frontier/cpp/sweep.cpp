#include "sweep.hpp"

#include <cmath>
#include <queue>

namespace {

// A non-negative number with an exponent that cannot run out.
struct Wide {
  double mantissa = 0;
  int64_t exponent = 0;

  static Wide of(double number, int64_t exponent = 0) {
    int shift;
    number = std::frexp(number, &shift);
    return {number, exponent + shift};
  }
  double in_units(int64_t unit) const {
    return std::ldexp(mantissa, int(std::clamp<int64_t>(exponent - unit, -2000, 1000)));
  }
  Wide operator*(Wide other) const {
    return of(mantissa * other.mantissa, exponent + other.exponent);
  }
  Wide operator+(Wide other) const {
    if (mantissa == 0 || other.mantissa == 0) return mantissa == 0 ? other : *this;
    const int64_t unit = std::max(exponent, other.exponent);
    return of(in_units(unit) + other.in_units(unit), unit);
  }
  bool operator<(Wide other) const {
    if (mantissa == 0 || other.mantissa == 0) return mantissa < other.mantissa;
    return in_units(other.exponent) < other.mantissa;
  }
};

struct Entry {
  int source, value, target;
  Wide weight;
};

struct Layer {
  int n_sources;
  bool is_sum;
  std::vector<Entry> entries;
};

class Sweep {
 public:
  Sweep(OrderedFormula& formula, Meter& meter, int& progress)
      : formula_(formula), meter_(meter), progress_(progress), residuals_(formula, meter) {}

  std::vector<Layer> layers() {
    std::vector<Layer> result;
    if (residuals_.root() == Residuals::kFalse) return result;
    next_cut_ = {residuals_.root()};
    Residuals::Moves moves;
    for (int variable = -1; variable < formula_.n_variables(); variable = end_) {
      for (end_ = variable + 1; end_ < formula_.n_variables() && !formula_.is_outer[end_];) ++end_;
      const std::vector<int> cut = std::exchange(next_cut_, {});
      for (int state : cut) note(state).number = -1;
      Layer layer{size_of(cut), variable >= 0 && formula_.quantifiers[variable] == kRandom, {}};
      for (int source = 0; source < layer.n_sources; ++source) {
        if (residuals_.top(cut[source]) != variable) {
          sum_out(cut[source], {source, Tables::kAnyValue, 0, Wide::of(1)}, layer);
          continue;
        }
        residuals_.advance(cut[source], moves);
        for (auto [value, state] : moves)
          sum_out(state, {source, value, 0, weight_of(variable, value)}, layer);
      }
      result.push_back(std::move(layer));
    }
    return result;
  }

 private:
  struct Note {
    Wide weight;                             // while the state is queued
    int number = -1;                         // in the next cut
    int64_t first_move = -1, last_move = 0;  // once it has been advanced
  };

  Note& note(int state) {
    if (state >= size_of(notes_)) notes_.resize(residuals_.size());
    return notes_[state];
  }

  Wide weight_of(int variable, int value) const {
    return Wide::of(formula_.weights[formula_.slot_starts[variable] + value]);
  }

  void enqueue(int state, Wide weight) {
    Wide& total = note(state).weight;
    if (total.mantissa == 0) queue_.emplace(-residuals_.top(state), state);
    total = total + weight;
    meter_.spend(60);
  }

  // Appends the row that spreads `row.weight` from `start` over the next cut.
  void sum_out(int start, Entry row, Layer& layer) {
    for (enqueue(start, row.weight); !queue_.empty();) {
      const int state = queue_.top().second, variable = residuals_.top(state);
      queue_.pop();
      const Wide weight = std::exchange(note(state).weight, {});
      if (variable >= end_) {
        int& number = note(state).number;
        if (number < 0) number = size_of(next_cut_), next_cut_.push_back(state);
        layer.entries.push_back({row.source, row.value, number, weight});
        continue;
      }
      progress_ = std::max(progress_, variable);
      if (note(state).first_move < 0) {
        residuals_.advance(state, fresh_moves_);
        note(state).first_move = moves_.size();
        moves_.insert(moves_.end(), fresh_moves_.begin(), fresh_moves_.end());
        note(state).last_move = moves_.size();
      }
      for (int64_t move = note(state).first_move; move < note(state).last_move; ++move)
        enqueue(moves_[move].second, weight * weight_of(variable, moves_[move].first));
    }
    progress_ = std::max(progress_, end_);
  }

  OrderedFormula& formula_;
  Meter& meter_;
  int& progress_;
  Residuals residuals_;
  int end_ = 0;  // the next outer variable
  std::vector<int> next_cut_;
  std::vector<Note> notes_;
  Residuals::Moves moves_, fresh_moves_;
  std::priority_queue<std::pair<int, int>> queue_;
};

// Finds what each source is worth if it is seen, universals helping, and scales the layer by it.
std::vector<Wide> scale(Layer& layer, const std::vector<Wide>& target_worths) {
  std::vector<Wide> worths(layer.n_sources);
  Wide sum;
  const Entry* last = nullptr;
  for (Entry& entry : layer.entries) {
    entry.weight = entry.weight * target_worths[entry.target];
    const bool adds =
        last && last->source == entry.source && (layer.is_sum || last->value == entry.value);
    sum = adds ? sum + entry.weight : entry.weight;
    worths[entry.source] = std::max(worths[entry.source], sum);
    last = &entry;
  }
  for (Entry& entry : layer.entries) {
    const Wide worth = worths[entry.source];
    if (worth.mantissa > 0) entry.weight = entry.weight * Wide{1 / worth.mantissa, -worth.exponent};
  }
  return worths;
}

}  // namespace

Tables sweep(OrderedFormula& formula, Meter& meter, int& progress) {
  std::vector<Layer> layers = Sweep(formula, meter, progress).layers();
  Tables tables;
  if (layers.empty()) return tables;
  std::vector<Wide> worths{Wide::of(1)};  // the last cut has one state at most: nothing is left
  for (auto layer = layers.rbegin(); layer != layers.rend(); ++layer) {
    worths = scale(*layer, worths);
    meter.spend(40 * layer->entries.size());
  }
  tables.mantissa = worths[0].mantissa;
  tables.exponent = worths[0].exponent;
  for (Layer& layer : layers) {
    for (const Entry& entry : std::exchange(layer.entries, {})) {
      if (entry.weight.mantissa == 0) continue;
      tables.sources.push_back(entry.source);
      tables.values.push_back(entry.value);
      tables.targets.push_back(entry.target);
      tables.weights.push_back(entry.weight.in_units(0));
      meter.spend(15);
    }
    tables.layer_starts.push_back(tables.sources.size());
  }
  return tables;
}
