// A tree decomposition, found by greedy elimination from the innermost level outward. Branching
// from its centre makes components fall apart and recur (Korhonen and Jarvisalo 2021).
#pragma once

#include "instance.hpp"

namespace prime {

using Adjacency = std::vector<std::vector<int>>;

// Joins the variables that share a clause. `scopes` lists those of each clause, without repeats.
Adjacency primal_graph(const Lists& scopes, int n_variables);

struct Decomposition {
  // Seed 0 eliminates by least degree, which is cheap; the others by least fill, with random ties.
  Decomposition(const Adjacency& graph, const std::vector<int>& levels, unsigned seed);

  int width = 0, n_vertices = 0;
  double cost = 0;          // the sum of 2^width over the bags
  double effort = 0;        // the steps that it took to find
  std::vector<int> depths;  // [variable]: how far from the centre it first appears
};

}  // namespace prime
