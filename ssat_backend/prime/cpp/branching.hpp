// Which variable to branch on, and in which order to try its values. The score adds occurrences in
// the component, activity in recent conflicts (Sang et al. 2005) and closeness to the centre of a
// tree decomposition.
#pragma once

#include "components.hpp"
#include "decomposition.hpp"

namespace prime {

struct Decision {
  int variable;
  Quantifier quantifier;  // how its branches combine: a gate's output takes after its inputs
};

class Brancher {
 public:
  Brancher(const Instance& instance, const Settings& settings, Statistics& statistics,
           const Propagator& propagator, const Gates& gates, Splitter& splitter);

  Decision choose(const Component& component) const;
  // Appends the possible values, the first to try last.
  void push_values(Decision decision, std::vector<int>& values) const;
  void note_best_value(int variable, int value) { best_values_[variable] = value; }
  // Whether it has found a decomposition so much better that the search should start again.
  bool refine_structure(const std::function<bool()>& should_stop);

 private:
  void follow(const Decomposition& decomposition);
  double score(int v) const;

  const Instance& instance_;
  const Settings& settings_;
  Statistics& statistics_;
  const Propagator& propagator_;
  const Gates& gates_;
  Splitter& splitter_;
  std::vector<double> centrality_;
  std::vector<int> best_values_;

  Structure structure_;
  double cost_ = HUGE_VAL;               // of the decomposition in use
  double effort_ = 0, next_effort_ = 0;  // spent on decompositions, and expected for one more
  unsigned seed_ = 0;
  bool is_promising_ = false;
};

}  // namespace prime
