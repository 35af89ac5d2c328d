// Sums out the inner variables between each outer variable and the next, into sparse tables.
#pragma once

#include "residuals.hpp"

// Layer 0 leads from the whole formula to the first outer variable, and layer i + 1 across outer
// variable i. The states of each cut are numbered from 0. Every state is scaled so that its value
// would be 1 if the players could see it; so weights need no exponent but the one for the whole.
struct Tables {
  static constexpr int kAnyValue = -1;  // the state does not mention the variable

  std::vector<int64_t> layer_starts{0};
  std::vector<int> sources, values, targets;  // [entry], by layer and then by source
  std::vector<double> weights;
  double mantissa = 0;
  int64_t exponent = 0;
};

// `progress` follows the variable that the sweep has reached.
Tables sweep(OrderedFormula& formula, Meter& meter, int& progress);
