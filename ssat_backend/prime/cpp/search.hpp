// SSAT-Prime's search (Salmon 2018, 6), on an explicit stack: branch on a variable, propagate,
// split into components, and solve each unless the cache knows it.
#pragma once

#include "branching.hpp"
#include "cache.hpp"
#include "graph.hpp"
#include "ledger.hpp"
#include "table.hpp"

namespace prime {

// Hears the bounds every few milliseconds, and answers whether to stop.
using Poll = std::function<bool(const Bounds&)>;

// One step of the search, for drawing its tree. Steps that open are closed by a kValue.
struct Event {
  enum Kind { kComponent, kBranch, kSettled, kConflict, kCacheHit, kSatCall, kValue } kind;
  std::vector<int> details;
  Bounds bounds;
};

// A component being solved, and its open branch.
struct Frame {
  int component;
  Decision decision;
  Wide ceiling;
  Wide floor;  // a value at or below this is of no use above, so an upper bound will do
  int level;   // of the propagator
  size_t first_value, first_node;
  int n_untried;
  Wide untried_weight;  // times `weight_ceiling`, the most that a sum can still gain
  Wide weight_ceiling;
  Outcome done;  // over the closed branches
  int best_value = kNone;
  uint64_t learned_uses;
  Ledger* ledger = nullptr;  // which wants to know how much work this takes
  uint64_t first_work;
  bool is_exposed;  // whether a component elsewhere may yet prove unsatisfiable

  bool is_branch_open = false;
  int value = kNone;
  int first_part, next_part, end_part;
  size_t first_part_node;
  Outcome product;  // over the settled variables and the solved parts
  Wide branch_floor;
  uint64_t cache_mark;
  bool is_cut, parts_are_exposed;
};

class Search {
 public:
  Search(Instance instance, const Settings& settings, Labeller labeller);

  // The value given some literal codes, or an upper bound at or below `floor`, or the bounds that
  // stood when `poll` said to stop. The cache and the learned clauses are kept between calls.
  Outcome solve(const std::vector<int>& assumptions, Wide floor, const Poll& poll);

  const Instance instance;
  const Settings settings;
  Statistics statistics;
  Graph graph;
  std::vector<Event> events;

 private:
  Outcome descend(const std::vector<int>& assumptions, Wide floor);
  Frame& push_frame(int component, Decision decision, Wide floor, bool is_exposed);
  bool wants_branch(const Frame& frame) const;
  void open_branch(Frame& frame);
  void split_branch(Frame& frame, bool is_consistent);
  bool wants_part(Frame& frame);
  void start_part(Frame& frame);
  void absorb(Frame& frame, const Outcome& part);
  void close_branch(Frame& frame);
  Outcome close_frame(Frame& frame);
  void remember(int component, const Outcome& outcome, uint64_t learned_uses, bool is_exposed);
  bool should_stop();

  // shortcuts.cpp
  Outcome satisfy(const Component& component);
  std::optional<Outcome> tabulate(const Component& component, Wide floor, Ledger*& ledger);

  // bounds.cpp
  Wide branch_floor(const Frame& frame) const;
  Bounds branch_bounds(const Frame& frame, const Bounds* part) const;
  static Bounds combine(Quantifier quantifier, Bounds done, Bounds branch);
  static Bounds frame_bounds(const Frame& frame, Bounds done);
  Bounds current_bounds() const;

  // record.cpp
  bool records_graph() const {
    return settings.output == Output::kStrategy || settings.output == Output::kCircuit;
  }
  void record_settled(Frame& frame, int v);
  int record_model(Span<int> variables);
  void record_branch(Frame& frame, bool is_useful);
  void record_frame(Frame& frame);
  void log(Event::Kind kind, Span<int> details = {}, Bounds bounds = {});
  Span<int> nodes_from(size_t first) const {
    return {nodes_.data() + first, nodes_.data() + nodes_.size()};
  }

  Propagator propagator_;
  Gates gates_;
  Splitter splitter_;
  Brancher brancher_;
  Table table_;
  Cache cache_;
  double wasted_work_ = 0;
  Ledger table_ledgers_[Table::kMaxEnumerated + 1][5];  // by enumerated variables, and by size
  std::array<Ledger, 64> bound_ledgers_;                // by the number of existentials left out

  std::vector<Frame> frames_;
  std::vector<int> values_, nodes_;    // stacks that the frames share
  std::vector<Wide> untried_weights_;  // beside `values_`
  Outcome found_;
  const Poll* poll_ = nullptr;
  bool is_stopping_ = false, is_restarting_ = false;
  uint64_t next_poll_ = 0, n_logged_nodes_ = 0;
  Outcome earlier_;  // the best from before the last restart
};

}  // namespace prime
