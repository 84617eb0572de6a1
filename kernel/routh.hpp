#pragma once

#include "functions.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// The polynomial s^degree + c[0]*s^(degree - 1) + ... + c[degree - 1].
template <int kMost>
struct Monic {
  int degree;
  Real c[kMost];

  // Whether the real part of a root is above `rate`: Routh's criterion, after Horner's shift of the
  // variable. False for a NaN.
  MACROSTEP_INLINE Mask has_root_above(Real rate) const {
    Real a[kMost + 1];  // from the leading coefficient down
    a[0] = real(1);
    MACROSTEP_EACH
    for (int k = 0; k < kMost; ++k) a[k + 1] = c[k];
    MACROSTEP_EACH
    for (int pass = 0; pass < kMost; ++pass) {
      MACROSTEP_EACH
      for (int k = 1; k <= kMost; ++k) {
        if (k <= degree - pass) a[k] = a[k] + rate * a[k - 1];
      }
    }
    Mask changes_sign{};
    MACROSTEP_EACH
    for (int k = 1; k <= kMost; ++k) {
      if (k <= degree) changes_sign = changes_sign | (a[k] < real(0));
      const Real ratio = a[k - 1] / a[k];
      MACROSTEP_EACH
      for (int j = 1; j < kMost; ++j) {
        if (j > k && (j - k) % 2 == 1 && j < degree) a[j] = a[j] - ratio * a[j + 1];
      }
    }
    return changes_sign;
  }
};

// The largest real part of a root, which is known to be above `low` > 0. It is found from below and
// to about 10%, by bisection of its exponent.
template <int kMost>
MACROSTEP_STAGE Real rightmost_root(Monic<kMost> polynomial, Real low) {
  constexpr int kHalvings = 9;
  Real factor = real(0x1p32);  // its square is the widest range of rates within a run
  MACROSTEP_NO_UNROLL
  for (int k = 0; k < kHalvings; ++k) {
    low = select(polynomial.has_root_above(low * factor), low * factor, low);
    factor = sqrt(factor);
  }
  return low;
}

}  // namespace macrostep::kernel
