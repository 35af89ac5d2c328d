// Clause learning at the first unique implication point (Zhang et al. 2001), with minimisation
// (Sorensson and Biere 2009). Learned clauses follow from the clauses alone, whatever the prefix.
#include <algorithm>

#include "propagator.hpp"

namespace prime {

// The false literals that made a clause imply its remaining one.
Span<Literal> Propagator::antecedents(int reason, Literal& storage) const {
  if (reason >= 0) {
    const Literal* literals = &arena_[reason + kHeader];
    return {literals + 1, literals + arena_[reason + kSize]};
  }
  storage = binary_reason(reason);  // the encoding is its own inverse
  return {&storage, &storage + 1};
}

void Propagator::bump(int atom) {
  if ((activity_[atom] += bump_) < 1e100) return;
  for (double& activity : activity_) activity *= 1e-100;
  bump_ *= 1e-100;
}

bool Propagator::is_redundant(Literal literal, int depth) {
  const int atom = literal >> 1;
  if (depth > 0 && (levels_[atom] == 0 || marks_[atom] == kSeen)) return true;
  if (reasons_[atom] == kNone || marks_[atom] == kNeeded || depth > 30) return false;
  Literal storage;
  const Span<Literal> causes = antecedents(reasons_[atom], storage);
  const bool result = std::all_of(causes.begin(), causes.end(),
                                  [&](Literal cause) { return is_redundant(cause, depth + 1); });
  if (depth > 0) {
    marks_[atom] = result ? kSeen : kNeeded;
    marked_.push_back(atom);
  }
  return result;
}

// Returns false if there is no clause to learn: the conflict rests on no decision.
bool Propagator::learn() {
  if (statistics_.learned_clauses >= next_forgetting_) forget_clauses();
  std::vector<Literal>& pending = conflict_;  // false literals that belong in the clause
  int top = 0, n_open = 0;                    // the level being resolved and its literals
  learned_.assign(1, kFalse);
  const auto note = [&](Literal literal) {
    const int atom = literal >> 1;
    if (marks_[atom] != kUnseen || levels_[atom] == 0) return;
    marks_[atom] = kSeen;
    marked_.push_back(atom);
    bump(atom);
    levels_[atom] == top ? void(++n_open) : learned_.push_back(literal);
  };
  for (Literal literal : pending) note(literal);
  // A level that holds only consequences of lower ones is resolved away entirely.
  while (learned_[0] == kFalse && learned_.size() > 1) {
    top = 0;
    for (Literal literal : learned_) top = std::max(top, levels_[literal >> 1]);
    const auto lower_end = std::remove_if(learned_.begin(), learned_.end(), [&](Literal other) {
      return levels_[other >> 1] == top;
    });
    n_open = int(learned_.end() - lower_end);
    learned_.erase(lower_end, learned_.end());
    const bool has_decision = reasons_[trail_[level_starts_[top - 1]] >> 1] == kNone;
    for (size_t i = top == level() ? trail_.size() : level_starts_[top]; n_open > 0;) {
      const int atom = trail_[--i] >> 1;
      if (marks_[atom] != kSeen) continue;
      if (--n_open == 0 && has_decision) {
        learned_[0] = trail_[i] ^ 1;
        break;
      }
      if (reasons_[atom] >= 0) arena_[reasons_[atom] + kLastUse] = int(n_forgettings_);
      Literal storage;
      for (Literal cause : antecedents(reasons_[atom], storage)) note(cause);
    }
  }
  learned_.erase(std::remove_if(learned_.begin() + 1, learned_.end(),
                                [&](Literal literal) { return is_redundant(literal, 0); }),
                 learned_.end());
  for (int atom : marked_) marks_[atom] = kUnseen;
  marked_.clear();
  if (learned_[0] == kFalse) {
    learned_.clear();
    return false;
  }
  std::sort(learned_.begin() + 1, learned_.end(), [&](Literal a, Literal b) {
    return std::pair(levels_[a >> 1], a) > std::pair(levels_[b >> 1], b);
  });
  int glue = 1;
  for (size_t i = 1; i < learned_.size(); ++i)
    glue += levels_[learned_[i] >> 1] != levels_[learned_[i - 1] >> 1];
  if (learned_.size() == 1) learned_.push_back(kFalse);
  learned_reason_ = attach(learned_, -glue);
  ++statistics_.learned_clauses;
  bump_ *= is_plain_sat_ ? 1.05 : 1.01;
  return true;
}

// The search backtracks one level at a time, so the watches do not see that the last clause has
// become unit. Asserting it in each new branch has the effect of a backjump.
bool Propagator::assert_last_learned() {
  if (learned_.empty()) return true;
  const Literal* first = learned_reason_ >= 0 ? &arena_[learned_reason_ + kHeader] : &learned_[0];
  const auto is_false = [&](Literal literal) { return value(literal) < 0; };
  if (value(*first) > 0 || !std::all_of(first + 1, first + learned_.size(), is_false)) return true;
  if (is_false(*first)) {
    ++learned_uses;
    return false;
  }
  if (scopes_[instance_.variable_of(*first)] != scope_) return true;
  open_level();
  return imply(*first, learned_reason_, true) && propagate_and_learn();
}

// Keeps the reasons, the clauses of low glue (Audemard and Simon 2009) and the better half of the
// rest, judged by when they were last used.
void Propagator::forget_clauses() {
  next_forgetting_ = statistics_.learned_clauses + 2000 + 100 * ++n_forgettings_;
  const auto merit = [&](size_t c) { return std::pair(arena_[c + kLastUse], arena_[c + kOrigin]); };
  std::vector<std::pair<int, int>> merits;
  for (size_t c = first_learned_; c < arena_.size(); c += kHeader + arena_[c + kSize])
    merits.push_back(merit(c));
  if (merits.empty()) return;
  const auto median = merits.begin() + merits.size() / 2;
  std::nth_element(merits.begin(), median, merits.end());
  const auto is_learned = [&](Watch watch) { return watch.clause >= int(first_learned_); };
  for (auto& watches : watches_)
    watches.erase(std::remove_if(watches.begin(), watches.end(), is_learned), watches.end());
  size_t kept = first_learned_;
  for (size_t c = first_learned_, length; c < arena_.size(); c += length) {
    length = kHeader + arena_[c + kSize];
    const Literal first = arena_[c + kHeader];
    const bool is_reason = value(first) > 0 && reasons_[first >> 1] == int(c);
    if (!is_reason && -arena_[c + kOrigin] > 2 && merit(c) <= *median) continue;
    if (is_reason) reasons_[first >> 1] = int(kept);
    std::memmove(&arena_[kept], &arena_[c], length * sizeof(int));
    watch(int(kept));
    kept += length;
  }
  arena_.resize(kept);
}

}  // namespace prime
