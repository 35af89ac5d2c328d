// Whole numbers of any size, for exact counts: little-endian digits, none for zero.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace prime {

using Natural = std::vector<uint32_t>;

inline void add_to(Natural& sum, const Natural& term) {
  sum.resize(std::max(sum.size(), term.size()));
  uint64_t carry = 0;
  for (size_t i = 0; i < sum.size(); ++i, carry >>= 32) {
    carry += uint64_t{sum[i]} + (i < term.size() ? term[i] : 0);
    sum[i] = uint32_t(carry);
  }
  if (carry) sum.push_back(uint32_t(carry));
}

inline void multiply_by(Natural& product, uint32_t positive) {
  uint64_t carry = 0;
  for (uint32_t& digit : product) {
    carry += uint64_t{digit} * positive;
    digit = uint32_t(carry);
    carry >>= 32;
  }
  if (carry) product.push_back(uint32_t(carry));
}

inline void multiply_by(Natural& product, const Natural& factor) {
  if (factor.size() == 1) return multiply_by(product, factor[0]);
  Natural result(product.size() + factor.size());
  for (size_t i = 0; i < product.size(); ++i) {
    uint64_t carry = 0;
    for (size_t j = 0; j < factor.size(); ++j, carry >>= 32) {
      carry += uint64_t{product[i]} * factor[j] + result[i + j];
      result[i + j] = uint32_t(carry);
    }
    result[i + factor.size()] = uint32_t(carry);
  }
  while (!result.empty() && result.back() == 0) result.pop_back();
  product.swap(result);
}

}  // namespace prime
