// A tree decomposition, found by greedy elimination from the innermost level outward. Branching
// from its centre makes components fall apart and recur (Korhonen and Jarvisalo 2021).
#pragma once

#include "instance.hpp"

namespace prime {

struct Decomposition {
  // `scopes` lists the variables of each clause, without repeats.
  Decomposition(const Lists& scopes, const std::vector<int>& levels);

  int width = 0, n_vertices = 0;
  std::vector<int> depths;  // [variable]: how far from the centre it first appears
};

}  // namespace prime
