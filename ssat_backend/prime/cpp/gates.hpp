// Most existentials in practice are the outputs of gates. Two facts about an output help:
//  - If outer variables determine it, it may be branched on together with them. Its two values
//    split their assignments in two, so under a random block the two results add up.
//  - If its own clauses are blocked on it, they can be dropped as soon as no other clause reads it
//    (Lagniez, Marquis and Biere 2024), and so in turn may the gates that feed it.
#pragma once

#include "instance.hpp"

namespace prime {

struct Gates {
  // `values` are those that the unit clauses force. If not `is_enabled`, no gates are found.
  Gates(const Instance& instance, const int8_t* values, bool is_enabled);

  std::vector<uint8_t> is_defined;  // [variable]
  std::vector<int> levels;   // [variable]: if defined, the innermost level that it depends on
  std::vector<int> outputs;  // [clause]: the variable that it is blocked on, or kNone
};

}  // namespace prime
