// A shortcut, such as a truth table, is far faster than search on some formulas and far slower on
// others. A ledger compares the two on one class of components, in counted work, and backs the one
// that has been cheaper for each component settled.
#pragma once

#include <cstdint>

namespace prime {

class Ledger {
 public:
  // Now and then the dearer way gets another chance; the shortcut only if `can_afford_trial`.
  bool tries_shortcut(bool can_afford_trial) {
    ++n_visits_;
    const bool explores = (n_visits_ & (n_visits_ - 1)) == 0 || n_visits_ % 64 == 0;
    return favours_shortcut() ? !explores : explores && can_afford_trial;
  }
  bool has_record() const { return search_.settled > 0; }
  bool favours_shortcut() const {
    return kMargin * shortcut_.work * search_.settled < search_.work * shortcut_.settled;
  }
  double search_cost() const { return search_.work / search_.settled; }
  void note_shortcut(uint64_t work, bool did_settle) { shortcut_.note(work, did_settle); }
  void note_search(uint64_t work) { search_.note(work, true); }

 private:
  static constexpr double kMargin = 1.5;  // search also fills the cache and learns clauses
  struct Account {
    double work = 0, settled = 0;
    // The past fades, as the cache and the bounds change what things cost.
    void note(uint64_t new_work, bool did_settle) {
      work = 0.95 * work + double(new_work);
      settled = 0.95 * settled + did_settle;
    }
  };
  Account search_, shortcut_;
  uint64_t n_visits_ = 0;
};

}  // namespace prime
