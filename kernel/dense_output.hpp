#pragma once

#include "interval.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// A vector along a step, as a quartic in the fraction theta of the step:
//   start + theta*(rise + (1 - theta)*(bulge[0] + theta*(bulge[1] + theta*bulge[2]))).
template <int kSize>
struct DenseOutput {
  Vector<kSize> start;
  Vector<kSize> rise;
  Vector<kSize> bulge[3];

  MACROSTEP_INLINE Vector<kSize> at(Real theta) const {
    return Vector<kSize>::of([&](int i) {
      const Real inner = bulge[0][i] + theta * (bulge[1][i] + theta * bulge[2][i]);
      return start[i] + theta * (rise[i] + (real(1) - theta) * inner);
    });
  }

  // Bounds component i and its slope by theta, from the Bernstein coefficients on [from, to].
  MACROSTEP_INLINE void enclose(int i, Real from, Real to, Interval& value, Interval& slope) const {
    Real p[] = {start[i], rise[i] + bulge[0][i], bulge[1][i] - bulge[0][i],
                bulge[2][i] - bulge[1][i], -bulge[2][i]};
    // Taylor's shift: the coefficients in theta - from.
    MACROSTEP_UNROLL
    for (int pass = 0; pass < 4; ++pass) {
      MACROSTEP_UNROLL
      for (int j = 3; j >= pass; --j) p[j] = p[j] + from * p[j + 1];
    }
    const Real w = to - from;
    const Real second = p[2] * w;
    const Real third = p[3] * w * w;
    const Real slopes[] = {p[1], p[1] + real(2.0 / 3) * second,
                           p[1] + real(4.0 / 3) * second + third,
                           p[1] + real(2) * second + real(3) * third + real(4) * p[4] * w * w * w};
    Real point = p[0];
    value = Interval(point);
    slope = Interval(slopes[0]);
    MACROSTEP_UNROLL
    for (const Real coefficient : slopes) {
      point = point + real(0.25) * w * coefficient;
      value = {smaller(value.low, point), larger(value.high, point)};
      slope = {smaller(slope.low, coefficient), larger(slope.high, coefficient)};
    }
  }
};

}  // namespace macrostep::kernel
