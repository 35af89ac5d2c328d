// One chain with both of its solvers, as the Python side drives them.
#pragma once

#include <optional>

#include "backward.hpp"
#include "search.hpp"

struct Solver {
  Chain chain;
  Backward backward{chain};
  std::optional<Search> search;
  Meter backward_meter, search_meter;
  int search_exponent = 0, n_unit_changes = 0;  // as of the search's start

  Solver(Chain&& chain, int64_t poll_interval) : chain(std::move(chain)) {
    backward_meter.interval = search_meter.interval = poll_interval;
  }
  Solver(const Solver&) = delete;

  // A change of units ends a search. Its bounds and its plan stay true, but it cannot go on.
  bool is_searching() const { return search && n_unit_changes == chain.n_unit_changes; }

  void relax(Search::Settings settings) {
    chain.relax(search_meter);
    if (is_searching()) return;
    search.emplace(chain, settings);
    search_exponent = chain.nodes[0].exponent, n_unit_changes = chain.n_unit_changes;
  }
};
