// Small components by truth table. Up to eight variables of the last random block become the 256
// bits, or *lanes*, of a word, so that one pass over the clauses serves all their assignments. The
// variables outside them are enumerated, and the existentials inside are searched lane by lane.
#pragma once

#include <array>

#include "components.hpp"

namespace prime {

class Table {
 public:
  static constexpr int kMaxEnumerated = 28;  // variables before the last block of existentials

  Table(const Instance& instance, Statistics& statistics, const Propagator& propagator,
        const Splitter& splitter);

  // The value of a component without the clauses of its first `n_skipped` variables, which is an
  // upper bound on its own. Nothing if it does not suit, or takes more than `budget` steps.
  std::optional<double> evaluate(const Component& component, int n_skipped, uint64_t budget);

 private:
  static constexpr int kLaneVariables = 8, kWords = 4, kMaxVariables = 1000;
  struct Lanes {
    std::array<uint64_t, kWords> words;
    template <class Operation>
    Lanes with(const Lanes& other, Operation operation) const {
      Lanes result;
      for (int i = 0; i < kWords; ++i) result.words[i] = operation(words[i], other.words[i]);
      return result;
    }
    static Lanes all(bool bit) {
      return {{-uint64_t{bit}, -uint64_t{bit}, -uint64_t{bit}, -uint64_t{bit}}};
    }
    Lanes operator&(const Lanes& other) const { return with(other, std::bit_and<>()); }
    Lanes operator|(const Lanes& other) const { return with(other, std::bit_or<>()); }
    Lanes operator~() const { return with(all(true), std::bit_xor<>()); }
    bool any() const { return words[0] | words[1] | words[2] | words[3]; }
  };
  // A clause, filed under its last literal. Literals are renumbered by their place in `order_`.
  struct Row {
    Lanes lanes;     // where its lane variables satisfy it
    uint64_t outer;  // its enumerated literals, as bits
    int begin, end;  // its other literals, in `inner_literals_`
    Literal last;
  };

  bool arrange(const Component& component, int n_skipped);
  void read_clauses(const Component& component);
  void order_inner_variables();
  Lanes file_rows();
  void prepare_weights();
  double enumerate(int place, uint64_t true_literals, const Lanes& alive);
  double weigh(const Lanes& lanes) const;
  Lanes extendable(uint64_t true_literals, const Lanes& alive);
  void cover(int place, const Lanes& alive);

  const Instance& instance_;
  Statistics& statistics_;
  const Propagator& propagator_;
  const Splitter& splitter_;

  std::vector<int> order_;  // lane variables, then enumerated ones, then inner existentials
  int n_lanes_ = 0, first_inner_ = 0;
  std::vector<Literal> renamed_;  // [atom]: its positive literal, or kNone if it is skipped
  std::vector<Row> unsorted_, rows_;
  std::vector<int> row_starts_, inner_literals_;
  std::vector<int> open_rows_, open_starts_;     // those that the enumerated variables leave open
  std::vector<Lanes> truth_;                     // [literal]: the lanes in which it holds
  std::array<bool, kMaxVariables> needs_retry_;  // [place]: can its second value ever do better?
  Lanes covered_;
  std::array<double, 256> byte_sums_;
  std::array<double, 8 * kWords> byte_weights_;
  std::array<std::array<double, 2>, kMaxEnumerated> weights_;
  uint64_t step_limit_ = 0;
};

}  // namespace prime
