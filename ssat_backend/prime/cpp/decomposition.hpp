// A tree decomposition, found by greedy elimination from the innermost level outward. Branching
// from its centre makes components fall apart and recur (Korhonen and Jarvisalo 2021).
#pragma once

#include <functional>

#include "instance.hpp"

namespace prime {

// The variables that share a clause, before any is assigned by a decision.
struct Structure {
  static constexpr int kMaxScope = 200;  // a longer clause joins its variables in a chain only

  Lists scopes;              // [clause]: its variables, without repeats
  std::vector<int> levels;   // [variable]
  std::vector<double> bits;  // [variable]: the logarithm of its number of values
};

struct Decomposition {
  // Seed 0 eliminates by least degree, which is cheap; the others by least fill, with random ties.
  // If `should_stop` says so, the variables that are left share one bag.
  Decomposition(const Structure& structure, unsigned seed,
                const std::function<bool()>& should_stop);

  int width = 0, n_vertices = 0;
  double cost = 0;          // the number of assignments to each bag, summed
  double effort = 0;        // the edges looked up to find it
  std::vector<int> depths;  // [variable]: how far from the centre it first appears
};

}  // namespace prime
