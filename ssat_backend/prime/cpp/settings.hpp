// The switches (described in solving/options.py) and the one record of counters.
#pragma once

#include <cstdint>

namespace prime {

enum class Keys { kBasic, kProjected, kCanonical };
enum class Tables { kAdaptive, kAlways, kOff };
enum class Branching { kStructure, kActivity, kOccurrences, kPrefix };

// What the search produces besides the value.
enum class Output { kValue, kStrategy, kCount, kCircuit, kTree };

struct Settings {
  Output output;
  Keys keys;
  Branching branching;
  Tables tables;
  uint64_t cache_bytes, cache_entries;
  uint64_t max_nodes;  // of a traced tree
  bool improved_watches, components, learning, pure_literals, gates, branch_and_bound,
      sat_components;
};

#define PRIME_COUNTERS(X)                                                     \
  X(decisions)         /* branches opened */                                  \
  X(propagations)      /* literals propagated */                              \
  X(clause_visits)     /* watched clauses that had to be searched */          \
  X(satisfied_skips)   /* watched clauses seen at once to be satisfied */     \
  X(conflicts)         /* falsified clauses */                                \
  X(learned_clauses)   /* clauses learned, including those since forgotten */ \
  X(scanned_literals)  /* literals read while splitting into components */    \
  X(components)        /* components found */                                 \
  X(cache_hits)        /* look-ups that settled a component */                \
  X(cache_misses)      /* look-ups that did not */                            \
  X(cache_evictions)   /* entries dropped to keep the limit */                \
  X(cache_retractions) /* entries dropped because learning may have hurt */   \
  X(cache_peak_entries)                                                       \
  X(cache_peak_bytes)                                                         \
  X(pure_literals)     /* variables settled by a dominant value */            \
  X(defined_variables) /* existentials that outer variables determine */      \
  X(dropped_gates)     /* gates dropped because nothing read their output */  \
  X(cutoffs)           /* branches cut by a bound */                          \
  X(sat_calls)         /* purely existential components */                    \
  X(tables)            /* truth tables completed */                           \
  X(table_steps)       /* word operations spent on truth tables */            \
  X(restarts)          /* made to follow a better tree decomposition */       \
  X(width)             /* of the tree decomposition that guides branching */  \
  X(peak_depth)        /* of the search stack */

struct Statistics {
#define PRIME_DECLARE(name) uint64_t name = 0;
  PRIME_COUNTERS(PRIME_DECLARE)
#undef PRIME_DECLARE

  // A stand-in for time, at about 8 ns a unit, so that no choice depends on the clock.
  static constexpr int kStepsPerWork = 5;
  uint64_t work() const {
    return scanned_literals + 3 * propagations + clause_visits + 25 * (decisions + components) +
           table_steps / kStepsPerWork;
  }
};

}  // namespace prime
