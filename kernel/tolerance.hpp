#pragma once

#include "functions.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// The atol of each state as the study gives it, which is the same in every lane.
struct GivenAtol {
  const Scalar* values;

  MACROSTEP_INLINE Real operator[](int i) const { return real(load(values + i)); }
};

struct NoAtol {
  MACROSTEP_INLINE Real operator[](int /*i*/) const { return real(0); }
};

struct WholeRtol {
  MACROSTEP_INLINE Real operator[](int /*i*/) const { return real(1); }
};

// Measures a vector in units of atol + share*rtol*|u|, by its largest component. `Atol` and
// `Shares` give a Real for each state.
template <class Atol, class Shares = WholeRtol>
struct Tolerance {
  Real rtol;
  Atol atol;
  Shares shares = WholeRtol();

  MACROSTEP_INLINE Tolerance loosened(Real more_rtol) const {
    return {rtol + more_rtol, atol, shares};
  }

  MACROSTEP_INLINE Real unit(int i, Real size) const { return atol[i] + shares[i] * rtol * size; }

  template <int kSize>
  MACROSTEP_INLINE Vector<kSize> units(const Vector<kSize>& u) const {
    return Vector<kSize>::of([&](int i) { return unit(i, abs(u[i])); });
  }

  // Of a step from u to v.
  template <int kSize>
  MACROSTEP_INLINE Vector<kSize> units(const Vector<kSize>& u, const Vector<kSize>& v) const {
    return Vector<kSize>::of([&](int i) { return unit(i, larger(abs(u[i]), abs(v[i]))); });
  }

  // In the units of that step. It may pass over a NaN.
  template <int kSize>
  MACROSTEP_INLINE Real largest(const Vector<kSize>& x, const Vector<kSize>& u,
                                const Vector<kSize>& v) const {
    Real worst = real(0);
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) worst = larger(worst, measure(i, x, u, v));
    return worst;
  }

  // The same, but NaN unless `x` and `v` are finite, so that such a step cannot be accepted.
  template <int kSize>
  MACROSTEP_INLINE Real norm(const Vector<kSize>& x, const Vector<kSize>& u,
                             const Vector<kSize>& v) const {
    Real worst = real(0);
    Real poison = real(0);
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) {
      worst = larger(worst, measure(i, x, u, v));
      poison = poison + real(0) * (x[i] + v[i]);
    }
    return worst + poison;
  }

  template <class State>
  MACROSTEP_INLINE Real measure(int i, const State& x, const State& u, const State& v) const {
    return abs(x[i]) * rough_reciprocal(unit(i, larger(abs(u[i]), abs(v[i]))));
  }
};

}  // namespace macrostep::kernel
