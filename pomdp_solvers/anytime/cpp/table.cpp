#include "table.hpp"

#include <cstdlib>

namespace anytime {
namespace {

constexpr int kWidth = Table::kWidth;
// Products of numbers in this range neither overflow nor become (slow) subnormal numbers.
constexpr double kTiny = 1e-18, kHuge = 1e18;

float narrow(double value) { return value < kTiny ? 0.f : float(std::min(value, kHuge)); }

// calloc leaves untouched pages unmapped, so sparse columns of a large block take little memory.
std::shared_ptr<float> new_panel(size_t n_floats) {
  constexpr size_t kLine = 64;
  void* memory = std::calloc(n_floats * sizeof(float) + kLine, 1);
  if (!memory) throw std::bad_alloc();
  auto aligned = (reinterpret_cast<std::uintptr_t>(memory) + kLine - 1) / kLine * kLine;
  return {reinterpret_cast<float*>(aligned), [memory](float*) { std::free(memory); }};
}

struct Factor {
  int state;
  float value;
};

WIDE void panel_dots(const float* panel, const std::vector<Factor>& query, float* scores) {
  float sum[kWidth] = {};
  for (auto [state, value] : query) {
    const float* row = panel + size_t(state) * kWidth;
    for (int i = 0; i < kWidth; ++i) sum[i] += value * row[i];
  }
  std::copy_n(sum, kWidth, scores);
}

WIDE void panel_fits(const float* panel, const std::vector<Factor>& inverses, float* scores) {
  float excess[kWidth] = {}, covered[kWidth] = {};
  for (auto [state, inverse] : inverses) {
    const float* row = panel + size_t(state) * kWidth;
    for (int i = 0; i < kWidth; ++i) {
      float ratio = inverse * row[i];
      excess[i] = excess[i] > ratio ? excess[i] : ratio;
      covered[i] += row[i];
    }
  }
  for (int i = 0; i < kWidth; ++i) scores[i] = float(covered[i] > 0.99999f) / (excess[i] + 1e-9f);
}

}  // namespace

void Table::append(const Entries& column) {
  size_t n_floats = size_t(n_states_) * kWidth;
  if (size_ % kWidth == 0) {
    panels_.push_back(new_panel(n_floats));
  } else if (panels_.back().use_count() > 1) {
    auto copy = new_panel(n_floats);
    std::copy_n(panels_.back().get(), n_floats, copy.get());
    panels_.back() = copy;
  }
  float* cell = panels_.back().get() + size_++ % kWidth;
  for (auto [state, value] : column) cell[size_t(state) * kWidth] = narrow(value);
}

void Table::dots(const Entries& query, Scores& scores) const {
  std::vector<Factor> weights(query.size());
  for (size_t i = 0; i < query.size(); ++i) weights[i] = {query[i].index, narrow(query[i].weight)};
  scores.resize(panels_.size() * kWidth);
  for (size_t i = 0; i < panels_.size(); ++i)
    panel_dots(panels_[i].get(), weights, &scores[i * kWidth]);
}

void Table::fits(const Entries& query, Scores& scores) const {
  std::vector<Factor> inverses(query.size());
  for (size_t i = 0; i < query.size(); ++i)
    inverses[i] = {query[i].index, narrow(1 / query[i].weight)};
  scores.resize(panels_.size() * kWidth);
  for (size_t i = 0; i < panels_.size(); ++i)
    panel_fits(panels_[i].get(), inverses, &scores[i * kWidth]);
}

}  // namespace anytime
