// The formula as the search reads it. Finite domains (Salmon 2018, 6.1) become Boolean *atoms*: one
// for a Boolean variable, one for each value of a larger one. Atom 0 is the constant true.
#pragma once

#include <cstdint>
#include <vector>

#include "wide.hpp"

namespace prime {

using Literal = int;  // 2 * atom, plus 1 if negated
constexpr Literal kTrue = 0, kFalse = 1;
constexpr int kNone = -1;

enum Quantifier : uint8_t { kExists, kRandom, kForall };

template <class T>
struct Span {
  const T *first, *last;
  const T* begin() const { return first; }
  const T* end() const { return last; }
  int size() const { return int(last - first); }
  const T& operator[](int i) const { return first[i]; }
};

// Lists of integers, stored end to end.
struct Lists {
  std::vector<int> items;
  std::vector<size_t> starts{0};

  int size() const { return int(starts.size()) - 1; }
  void close() { starts.push_back(items.size()); }
  Span<int> operator[](int i) const {
    return {items.data() + starts[i], items.data() + starts[i + 1]};
  }
  // For each item below `n_items`, the lists that hold it and have at least `min_size` items.
  Lists transposed(int n_items, int min_size = 0) const;
};

struct Variable {
  Quantifier quantifier;
  int level, size, first_slot, first_atom, end_atom;

  bool is_boolean() const { return size == 2; }
  Literal equals(int value) const {
    if (size == 1) return kTrue;
    return is_boolean() ? 2 * first_atom + 1 - value : 2 * (first_atom + value);
  }
};

struct Instance {
  // The arguments are the arrays of a `Formula`.
  Instance(Span<uint8_t> quantifiers, Span<int> sizes, Span<double> weights,
           Span<int64_t> clause_starts, Span<int> codes);

  int n_variables() const { return int(variables.size()); }
  int n_atoms() const { return int(atom_variables.size()); }
  int variable_of(Literal literal) const { return atom_variables[literal >> 1]; }
  Literal from_code(int code) const { return slot_literals[code >> 1] ^ (code & 1); }
  int to_code(Literal literal) const;

  std::vector<Variable> variables;
  std::vector<int> atom_variables;  // the constant belongs to variable `n_variables()`
  std::vector<Literal> slot_literals;
  std::vector<Wide> slot_weights;
  Lists clauses;      // longest first
  Lists occurrences;  // [literal]: its clauses
  bool has_universals = false;
};

}  // namespace prime
