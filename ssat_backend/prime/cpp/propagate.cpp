// Unit propagation with two watched literals (Salmon 2018, 6.2). A unit `x != k` removes a value;
// a hidden clause over all the values of x assigns the last one left.
#include "propagator.hpp"

namespace prime {

Propagator::Propagator(const Instance& instance, const Settings& settings, Statistics& statistics)
    : instance_(instance),
      settings_(settings),
      statistics_(statistics),
      values_(2 * instance.n_atoms()),
      phases_(instance.n_atoms(), 1),
      levels_(instance.n_atoms()),
      reasons_(instance.n_atoms(), kNone),
      watches_(2 * instance.n_atoms()),
      long_occurrences_(instance.clauses.transposed(
          2 * instance.n_atoms(), settings.improved_watches ? kLongClause : INT32_MAX)),
      witnesses_(instance.clauses.size() + 1, kFalse),
      scopes_(instance.n_variables() + 1),
      marks_(instance.n_atoms()),
      activity_(instance.n_atoms()) {
  assign(kTrue, kNone);
  std::vector<Literal> clause;
  for (int c = 0; c < instance.clauses.size(); ++c) {
    clause.assign(instance.clauses[c].begin(), instance.clauses[c].end());
    if (clause.size() > 1)
      attach(clause, c);
    else if (clause.empty() || value(clause[0]) < 0)
      is_refuted_ = true;
    else if (value(clause[0]) == 0)
      is_refuted_ |= !imply(clause[0], kNone, false);
  }
  for (const Variable& variable : instance.variables) {
    if (variable.size <= 2) continue;
    clause.clear();
    for (int k = 0; k < variable.size; ++k) clause.push_back(variable.equals(k));
    attach(clause, instance.clauses.size());
  }
  first_learned_ = arena_.size();
  is_refuted_ = is_refuted_ || !propagate();
}

bool Propagator::is_assigned(const Variable& variable) const {
  for (int atom = variable.first_atom; atom < variable.end_atom; ++atom)
    if (value(2 * atom) == 0) return false;
  return true;
}

// Returns the reason that the clause gives for its first literal.
int Propagator::attach(const std::vector<Literal>& clause, int origin) {
  if (clause.size() == 2) {
    const int kind = origin < 0 ? kLearnedBinary : kBinary;
    watches_[clause[0]].push_back({clause[1], kind});
    watches_[clause[1]].push_back({clause[0], kind});
    return binary_reason(clause[1]);
  }
  const int offset = int(arena_.size());
  arena_.insert(arena_.end(), {int(clause.size()), origin, int(n_forgettings_), 2});
  arena_.insert(arena_.end(), clause.begin(), clause.end());
  watch(offset);
  return offset;
}

void Propagator::watch(int clause) {
  const Literal* literals = &arena_[clause + kHeader];
  watches_[literals[0]].push_back({literals[1], clause});
  watches_[literals[1]].push_back({literals[0], clause});
}

void Propagator::set_scope(Span<int> variables) {
  ++scope_;
  for (int v : variables) scopes_[v] = scope_;
}

void Propagator::assign(Literal literal, int reason) {
  values_[literal] = 1;
  values_[literal ^ 1] = -1;
  levels_[literal >> 1] = level();
  reasons_[literal >> 1] = reason;
  trail_.push_back(literal);
}

bool Propagator::imply(Literal literal, int reason, bool is_learned) {
  const int v = instance_.variable_of(literal);
  if (is_learned && !is_plain_sat_ && scopes_[v] != scope_) return true;
  learned_uses += is_learned;
  if (instance_.has_universals && !is_plain_sat_ && instance_.variables[v].quantifier == kForall) {
    conflict_.clear();  // the adversary will take the value that the clause forbids
    return false;
  }
  assign(literal, reason);
  return true;
}

bool Propagator::exclude_other_values(Literal literal) {
  const Variable& variable = instance_.variables[instance_.variable_of(literal)];
  if (variable.is_boolean()) return true;
  for (Literal other = 2 * variable.first_atom; other < 2 * variable.end_atom; other += 2) {
    if (other == literal || value(other) < 0) continue;
    if (value(other) > 0) {
      conflict_ = {literal ^ 1, other ^ 1};
      return false;
    }
    assign(other ^ 1, binary_reason(literal ^ 1));
  }
  return true;
}

bool Propagator::visit_watches(Literal falsified) {
  std::vector<Watch>& watches = watches_[falsified];
  const int8_t* const values = values_.data();
  const bool is_improved = settings_.improved_watches;
  Watch *next = watches.data(), *kept = next, *const end = next + watches.size();
  uint64_t skips = 0, visits = 0;
  bool is_consistent = true;
  while (next != end && is_consistent) {
    const Watch watch = *kept++ = *next++;
    if (values[watch.blocker] > 0 && (is_improved || watch.clause < 0)) {
      skips += watch.clause >= 0;
      continue;
    }
    if (watch.clause < 0) {
      const bool is_learned = watch.clause == kLearnedBinary;
      if (values[watch.blocker] == 0) {
        is_consistent = imply(watch.blocker, binary_reason(falsified), is_learned);
      } else {
        conflict_ = {falsified, watch.blocker};
        learned_uses += is_learned;
        is_consistent = false;
      }
      continue;
    }
    int* const clause = &arena_[watch.clause];
    Literal* const literals = clause + kHeader;
    const int size = clause[kSize], origin = clause[kOrigin];
    if (size >= kLongClause && origin >= 0 && is_known_satisfied(origin)) {
      kept[-1].blocker = witnesses_[origin];
      ++skips;
      continue;
    }
    ++visits;
    const Literal other = literals[0] ^ literals[1] ^ falsified;
    kept[-1].blocker = other;
    if (values[other] > 0) continue;
    literals[0] = other;
    literals[1] = falsified;
    // Resuming where the last search ended keeps long clauses linear (Gent 2013).
    int i = clause[kResume];
    while (i < size && values[literals[i]] < 0) ++i;
    if (i == size) {
      for (i = 2; i < clause[kResume] && values[literals[i]] < 0;) ++i;
      if (i == clause[kResume]) i = size;
    }
    if (i < size) {
      clause[kResume] = i;
      std::swap(literals[1], literals[i]);
      watches_[literals[1]].push_back(*--kept);
    } else if (values[other] == 0) {
      is_consistent = imply(other, watch.clause, origin < 0);
    } else {
      conflict_.assign(literals, literals + size);
      learned_uses += origin < 0;
      is_consistent = false;
    }
  }
  while (next != end) *kept++ = *next++;
  watches.resize(kept - watches.data());
  statistics_.satisfied_skips += skips;
  statistics_.clause_visits += visits;
  return is_consistent;
}

bool Propagator::propagate() {
  while (propagated_ < trail_.size()) {
    const Literal literal = trail_[propagated_++];
    ++statistics_.propagations;
    if (!is_plain_sat_)
      for (int clause : long_occurrences_[literal])
        if (!is_known_satisfied(clause)) witnesses_[clause] = literal;
    const bool picks_value = !(literal & 1) && literal != kTrue;
    if ((picks_value && !exclude_other_values(literal)) || !visit_watches(literal ^ 1)) {
      ++statistics_.conflicts;
      return false;
    }
  }
  return true;
}

bool Propagator::propagate_and_learn() {
  if (propagate()) return true;
  if (settings_.learning) learn();
  return false;
}

bool Propagator::decide(Literal literal) {
  if (value(literal) != 0) return value(literal) > 0;
  open_level();
  assign(literal, kNone);
  return propagate_and_learn();
}

bool Propagator::require(Literal literal) {
  if (value(literal) != 0) return value(literal) > 0;
  return instance_.variables[instance_.variable_of(literal)].quantifier != kForall &&
         decide(literal);
}

void Propagator::backtrack(int target_level) {
  if (target_level >= level()) return;
  propagated_ = level_starts_[target_level];
  level_starts_.resize(target_level);
  for (size_t i = propagated_; i < trail_.size(); ++i) {
    values_[trail_[i]] = values_[trail_[i] ^ 1] = 0;
    phases_[trail_[i] >> 1] = trail_[i] & 1;
  }
  trail_.resize(propagated_);
}

}  // namespace prime
