// What is left of a component after a decision: simplified (eliminate.cpp), split into independent
// components (components.cpp) and given cache keys (keys.cpp).
#pragma once

#include "gates.hpp"
#include "propagator.hpp"

namespace prime {

struct Key {
  uint64_t low = 0, high = 0;
  bool operator==(const Key& other) const { return low == other.low && high == other.high; }
  Key operator+(const Key& other) const { return {low + other.low, high + other.high}; }
  Key& operator+=(const Key& other) { return *this = *this + other; }
  // A bijection that leaves no linear relation between its inputs standing.
  Key mixed() const {
    const auto scramble = [](uint64_t x, uint64_t odd) { return (x ^ x >> 32) * odd; };
    const uint64_t a = scramble(low, 0xbf58476d1ce4e5b9);
    const uint64_t b = scramble(high ^ a, 0x94d049bb133111eb);
    const uint64_t c = scramble(a ^ (b >> 29) ^ (b << 35), 0x9e3779b97f4a7c15);
    return {c ^ c >> 31, b ^ b >> 31};
  }
};

// From a component's possible slots and its clauses, as literal codes, to its canonical key.
using Labeller = std::function<Key(const std::vector<int>& slots, const Lists& clauses)>;

struct Component {
  size_t first_variable = 0, first_clause = 0;  // in the splitter's stacks, both ascending
  size_t variable_top = 0, clause_top = 0;      // where those stacks end, counting its siblings
  int n_variables = 0, n_clauses = 0, n_existentials = 0;
  Key key;
  Wide ceiling;        // the chance that its random variables avoid their removed values
  Wide later_ceiling;  // the product of the ceilings of the siblings that come after it
};

class Splitter {
 public:
  Splitter(const Instance& instance, const Settings& settings, Statistics& statistics,
           Propagator& propagator, const Gates& gates, Labeller labeller);

  // Pushes the parts of a component onto `stack`, smallest first. False if its value is 0.
  bool split(int component);

  Span<int> variables(const Component& component) const {
    const int* first = variables_.data() + component.first_variable;
    return {first, first + component.n_variables};
  }
  Span<int> clauses(const Component& component) const {
    const int* first = clauses_.data() + component.first_clause;
    return {first, first + component.n_clauses};
  }
  // In the literal's component, until that is split itself.
  int occurrences(Literal literal) const { return counts_[literal]; }
  // The total weight of the values that a random variable can still take.
  Wide mass(const Variable& variable) const;
  // A best value for an existential variable in `settled`.
  int choice(int v) const;

  std::vector<Component> stack;  // the whole formula is at the bottom
  std::vector<int> settled;      // the variables that the last split left in no part

 private:
  struct Residual {
    int clause, begin, end;  // its open literals in `literals_`; none once it is eliminated
  };
  Span<Literal> literals(const Residual& residual) const {
    return {literals_.data() + residual.begin, literals_.data() + residual.end};
  }
  Span<Residual> residuals() const { return {residuals_.data(), residuals_.data() + n_residuals_}; }
  void scan(const Component& component);
  int find(int v);
  void connect();
  void open_parts();
  void deal_clauses(bool is_one_part);
  void distribute();

  int dominant_value(const Variable& variable) const;
  bool is_unread_gate(int v) const;
  bool may_be_eliminated(int v) const;
  void eliminate_existentials();
  void eliminate_clause(int clause);

  void prepare_keys();
  void add_variables_to_key(Component& component);
  bool may_rename(const Component& component) const;
  Key canonical_key(const Component& component) const;

  const Instance& instance_;
  const Settings& settings_;
  Statistics& statistics_;
  Propagator& propagator_;
  const Gates& gates_;
  Labeller labeller_;

  std::vector<int> variables_, clauses_;
  std::vector<int> open_;  // the unassigned variables
  std::vector<Residual> residuals_;
  int n_residuals_ = 0;
  std::vector<Literal> literals_;
  std::vector<int> positions_;      // [clause]: in `residuals_`, if it is there
  std::vector<int> counts_;         // [literal]
  std::vector<int> own_counts_;     // [variable]: its residual clauses that are its gate's
  std::vector<int> clause_counts_;  // [variable]: the residual clauses that begin with it
  std::vector<int> choices_, queue_;
  std::vector<uint8_t> is_queued_;
  std::vector<int> leaders_, parts_;  // [variable]: union-find, and its place in `stack`
  std::vector<Key> name_keys_, atom_keys_, literal_keys_;
};

}  // namespace prime
