// Non-negative reals with a 64-bit exponent: the values of formulas lie far below 1e-308.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

namespace prime {

struct Wide {
  static constexpr int64_t kZeroExponent = INT64_MIN / 4;

  double mantissa = 0;  // 0, or in [0.5, 1)
  int64_t exponent = kZeroExponent;

  Wide() = default;
  explicit Wide(double value, int64_t shift = 0) {
    if (value <= 0) return;
    int own;
    mantissa = std::frexp(value, &own);
    exponent = own + shift;
  }
  static Wide one() { return normalised(0.5, 1); }
  bool is_zero() const { return mantissa == 0; }
  double to_double() const { return exponent < -1100 ? 0 : std::ldexp(mantissa, int(exponent)); }

  friend bool operator<(Wide a, Wide b) {
    return a.exponent != b.exponent ? a.exponent < b.exponent : a.mantissa < b.mantissa;
  }
  friend bool operator<=(Wide a, Wide b) { return !(b < a); }
  friend Wide operator*(Wide a, Wide b) {
    return normalised(a.mantissa * b.mantissa, a.exponent + b.exponent);
  }
  friend Wide operator/(Wide a, Wide b) {
    return normalised(a.mantissa / b.mantissa, a.exponent - b.exponent);
  }
  friend Wide operator+(Wide a, Wide b) {
    return a < b ? b + a : normalised(a.mantissa + b.aligned_to(a), a.exponent);
  }
  // Differences stop at zero.
  friend Wide operator-(Wide a, Wide b) {
    return a <= b ? Wide() : normalised(a.mantissa - b.aligned_to(a), a.exponent);
  }
  Wide& operator*=(Wide other) { return *this = *this * other; }
  Wide& operator+=(Wide other) { return *this = *this + other; }

 private:
  // frexp without the call, for a value that is not subnormal.
  static Wide normalised(double value, int64_t shift) {
    Wide result;
    if (value == 0) return result;
    uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    result.exponent = shift + int64_t(bits >> 52) - 1022;
    bits = (bits & ((uint64_t{1} << 52) - 1)) | uint64_t{1022} << 52;
    std::memcpy(&result.mantissa, &bits, sizeof bits);
    return result;
  }
  double aligned_to(Wide larger) const {
    const int64_t gap = larger.exponent - exponent;
    return gap > 62 ? 0 : mantissa / double(int64_t{1} << gap);
  }
};

struct Bounds {
  Wide lower, upper;
  bool is_exact() const { return upper <= lower; }
};

}  // namespace prime
