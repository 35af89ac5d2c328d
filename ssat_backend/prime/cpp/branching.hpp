// Which variable to branch on, and in which order to try its values. The score adds occurrences in
// the component, activity in recent conflicts (Sang et al. 2005) and closeness to the centre of a
// tree decomposition.
#pragma once

#include "components.hpp"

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

 private:
  void weigh_structure(Statistics& statistics);
  double score(int v) const;

  const Instance& instance_;
  const Settings& settings_;
  const Propagator& propagator_;
  const Gates& gates_;
  Splitter& splitter_;
  std::vector<double> centrality_;
  std::vector<int> best_values_;
};

}  // namespace prime
