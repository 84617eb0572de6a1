#pragma once

#include "polynomial.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// Component i of a vector at the fraction theta of a step:
//   start + theta*(rise + (1 - theta)*(bulge[0] + theta*(bulge[1] + ...))).
template <int kTerms, int kSize>
MACROSTEP_INLINE Real along_step(Real start, Real rise, const Vector<kSize>* bulge, int i,
                                 Real theta) {
  Real inner = bulge[kTerms - 1][i];
  MACROSTEP_UNROLL
  for (int j = kTerms - 2; j >= 0; --j) inner = bulge[j][i] + theta * inner;
  return start + theta * (rise + (real(1) - theta) * inner);
}

// A vector along a step, as such a quartic.
template <int kSize>
struct DenseOutput {
  static constexpr int kDegree = 4;

  Vector<kSize> start;
  Vector<kSize> rise;
  Vector<kSize> bulge[3];

  MACROSTEP_INLINE Vector<kSize> at(Real theta) const {
    return Vector<kSize>::of(
        [&](int i) { return along_step<kDegree - 1>(start[i], rise[i], bulge, i, theta); });
  }

  // By theta.
  MACROSTEP_INLINE Vector<kSize> slope_at(Real theta) const {
    return Vector<kSize>::of([&](int i) { return component(i).shifted(theta).a[1]; });
  }

  MACROSTEP_INLINE Polynomial<kDegree> component(int i) const {
    return {{start[i], rise[i] + bulge[0][i], bulge[1][i] - bulge[0][i], bulge[2][i] - bulge[1][i],
             -bulge[2][i]}};
  }

  // Of an affine function of the vector and time: its value at the start, its linear part, and what
  // time adds to it over the step.
  template <int kImages, class Linear>
  MACROSTEP_INLINE DenseOutput<kImages> image(const Vector<kImages>& first, Linear linear,
                                              const typename Vector<kImages>::Scaled& drift) const {
    return {first, linear(rise) + drift, {linear(bulge[0]), linear(bulge[1]), linear(bulge[2])}};
  }

  // Makes it meet these values at theta = 1/4, 1/2, 3/4 and 1.
  MACROSTEP_INLINE void pass_through(Mask where, const Vector<kSize> (&quarters)[3],
                                     const Vector<kSize>& end) {
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) {
      rise[i] = select(where, end[i] - start[i], rise[i]);
      const auto inner = [&](int j, Scalar theta) {
        return (quarters[j][i] - start[i] - real(theta) * rise[i]) *
               real(1 / (theta * (1 - theta)));
      };
      const Real early = inner(0, 0.25);
      const Real middle = inner(1, 0.5);
      const Real late = inner(2, 0.75);
      const Real second = real(8) * (early - real(2) * middle + late);
      const Real first = real(2) * (late - early) - second;
      bulge[0][i] = select(where, middle - real(0.5) * first - real(0.25) * second, bulge[0][i]);
      bulge[1][i] = select(where, first, bulge[1][i]);
      bulge[2][i] = select(where, second, bulge[2][i]);
    }
  }

  // Bounds component i and its slope by theta, from the Bernstein coefficients on [from, to].
  MACROSTEP_INLINE void enclose(int i, Real from, Real to, Interval& value, Interval& slope) const {
    const Polynomial<kDegree> p = component(i).shifted(from);
    const Real w = to - from;
    Real slopes[4];
    bound_slope(p, w, slopes);
    Real point = p.a[0];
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

// The same for a fixed step: the line between its ends.
template <int kSize>
struct Chord {
  static constexpr int kDegree = 1;

  Vector<kSize> start;
  Vector<kSize> rise;

  MACROSTEP_INLINE Vector<kSize> at(Real theta) const { return start + theta * rise; }
  MACROSTEP_INLINE Polynomial<kDegree> component(int i) const { return {{start[i], rise[i]}}; }

  template <int kImages, class Linear>
  MACROSTEP_INLINE Chord<kImages> image(const Vector<kImages>& first, Linear linear,
                                        const typename Vector<kImages>::Scaled& drift) const {
    return {first, linear(rise) + drift};
  }

  MACROSTEP_INLINE void enclose(int i, Real from, Real to, Interval& value, Interval& slope) const {
    value = between(start[i] + from * rise[i], start[i] + to * rise[i]);
    slope = Interval(rise[i]);
  }
};

}  // namespace macrostep::kernel
