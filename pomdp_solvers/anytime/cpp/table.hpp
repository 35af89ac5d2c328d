// Many vectors over one block's states, in single precision and laid out so that a sparse query
// meets 64 of them at a time. Tables only shortlist: every bound is then computed in doubles.
#pragma once

#include <memory>

#include "model.hpp"

namespace anytime {

class Table {
 public:
  static constexpr int kWidth = 64;
  using Scores = std::vector<float>;  // by column, padded to a multiple of kWidth

  explicit Table(int n_states) : n_states_(n_states) {}
  int size() const { return size_; }
  double scan_work(size_t n_entries) const { return panels_.size() * (40 + 4.0 * n_entries); }

  // Copies of a table share their panels, and are not affected by this.
  void append(const Entries& column);
  // The dot product of the query with each column.
  void dots(const Entries& query, Scores& scores) const;
  // How many times each column, a distribution, fits under the query.
  void fits(const Entries& query, Scores& scores) const;

 private:
  int n_states_, size_ = 0;
  std::vector<std::shared_ptr<float>> panels_;  // [state][kWidth]
};

}  // namespace anytime
