// The assignment and what follows from it: unit propagation (propagate.cpp), clause learning
// (learn.cpp) and plain satisfiability (satisfy.cpp).
#pragma once

#include <functional>
#include <optional>

#include "instance.hpp"
#include "settings.hpp"

namespace prime {

class Propagator {
 public:
  static constexpr int kLongClause = 9;

  Propagator(const Instance& instance, const Settings& settings, Statistics& statistics);

  // 1 if true, -1 if false, 0 if open.
  int value(Literal literal) const { return values_[literal]; }
  const int8_t* values() const { return values_.data(); }
  bool is_possible(const Variable& variable, int k) const { return value(variable.equals(k)) >= 0; }
  bool is_assigned(const Variable& variable) const;
  int level() const { return int(level_starts_.size()); }
  double activity(int atom) const { return activity_[atom] / bump_; }
  bool is_refuted() const { return is_refuted_; }  // by the unit clauses alone
  // Constant time (Salmon 2018, 6.2.2). It knows of long clauses only: short ones are read as fast.
  bool is_known_satisfied(int clause) const { return values_[witnesses_[clause]] > 0; }

  // Learned clauses may assign only these variables, those of the component being solved.
  void set_scope(Span<int> variables);
  // Each of these returns false if the value under the assignment has become 0.
  bool assert_last_learned();
  bool decide(Literal literal);
  bool require(Literal literal);  // as by a unit clause, which a universal variable refutes
  void backtrack(int target_level);

  // Whether the clauses of a component of existentials have a model, which is then left assigned.
  // No answer if `should_stop` ended the attempt.
  std::optional<bool> satisfy(Span<int> variables, const std::function<bool()>& should_stop);

  // Grows whenever a learned clause takes effect; see `Cache` for why that matters.
  uint64_t learned_uses = 0;

 private:
  // Reasons are offsets into the arena, or kNone for decisions, or stand for a binary clause.
  static int binary_reason(Literal other) { return -2 - other; }
  static constexpr int kBinary = -1, kLearnedBinary = -2;
  struct Watch {
    Literal blocker;  // if it is true, the clause is satisfied
    int clause;       // an offset into the arena, kBinary or kLearnedBinary
  };
  // A clause in the arena is these fields and then its literals, the two watched ones first.
  // The origin is the clause's number in the instance, or minus its glue if it was learned.
  enum Field { kSize, kOrigin, kLastUse, kResume, kHeader };

  int attach(const std::vector<Literal>& clause, int origin);
  void watch(int clause);
  void open_level() { level_starts_.push_back(trail_.size()); }
  void assign(Literal literal, int reason);
  bool imply(Literal literal, int reason, bool is_learned);
  bool exclude_other_values(Literal literal);
  bool visit_watches(Literal falsified);
  bool propagate();
  bool propagate_and_learn();

  Span<Literal> antecedents(int reason, Literal& storage) const;
  bool learn();
  bool is_redundant(Literal literal, int depth);
  void bump(int atom);
  void forget_clauses();

  const Instance& instance_;
  const Settings& settings_;
  Statistics& statistics_;

  std::vector<int8_t> values_, phases_;
  std::vector<int> levels_, reasons_;
  std::vector<Literal> trail_;
  std::vector<size_t> level_starts_;
  size_t propagated_ = 0;
  bool is_refuted_ = false;

  std::vector<int> arena_;
  std::vector<std::vector<Watch>> watches_;
  Lists long_occurrences_;
  std::vector<Literal> witnesses_;  // [clause]: the earliest of its literals to have become true
  std::vector<uint64_t> scopes_;
  uint64_t scope_ = 0;
  bool is_plain_sat_ = false;

  std::vector<Literal> conflict_;  // empty if a universal variable was forced instead
  std::vector<Literal> learned_;   // the last one; its first literal is the one that it asserts
  int learned_reason_ = kNone;
  size_t first_learned_ = 0;
  uint64_t next_forgetting_ = 4000, n_forgettings_ = 0;
  enum Mark : uint8_t { kUnseen, kSeen, kNeeded };
  std::vector<Mark> marks_;
  std::vector<int> marked_;
  std::vector<double> activity_;
  double bump_ = 1;
  std::vector<std::pair<double, int>> heap_;
};

}  // namespace prime
