#pragma once

#include "interval.hpp"

namespace macrostep::kernel {

// a[0] + a[1]*x + ..., for x from 0 to 1.
template <int kDegree>
struct Polynomial {
  Real a[kDegree + 1];

  MACROSTEP_INLINE Real at(Real x) const {
    Real value = a[kDegree];
    MACROSTEP_UNROLL
    for (int j = kDegree - 1; j >= 0; --j) value = a[j] + x * value;
    return value;
  }

  MACROSTEP_INLINE Polynomial<kDegree - 1> slope() const {
    Polynomial<kDegree - 1> slope;
    MACROSTEP_UNROLL
    for (int j = 1; j <= kDegree; ++j) slope.a[j - 1] = real(static_cast<Scalar>(j)) * a[j];
    return slope;
  }

  MACROSTEP_INLINE Real mean() const {
    Real sum = a[0];
    MACROSTEP_UNROLL
    for (int j = 1; j <= kDegree; ++j) sum = sum + real(1 / static_cast<Scalar>(j + 1)) * a[j];
    return sum;
  }

  // Taylor's shift: the polynomial in x - from.
  MACROSTEP_INLINE Polynomial shifted(Real from) const {
    Polynomial p = *this;
    MACROSTEP_UNROLL
    for (int pass = 0; pass < kDegree; ++pass) {
      MACROSTEP_UNROLL
      for (int j = kDegree - 1; j >= pass; --j) p.a[j] = p.a[j] + from * p.a[j + 1];
    }
    return p;
  }

  // The part from `from` to `to`, stretched to go from 0 to 1.
  MACROSTEP_INLINE Polynomial part(Real from, Real to) const {
    Polynomial p = shifted(from);
    Real scale = real(1);
    MACROSTEP_UNROLL
    for (int j = 1; j <= kDegree; ++j) {
      scale = scale * (to - from);
      p.a[j] = p.a[j] * scale;
    }
    return p;
  }

  // Where it takes the value `wall` between `low` and `high`, at which it is `ends.low` and
  // `ends.high` above that; the nearer end if those have one sign. By Newton's method within a
  // bracket. Its error is the square of the last correction, but not beside a double root, where
  // the corrections fall slowly.
  MACROSTEP_INLINE Real solve(Real wall, Real low, Real high, Interval ends, Mask active,
                              Real rtol) const {
    const Real secant = low + (high - low) * (ends.low / (ends.low - ends.high));
    Real x = smaller(larger(secant, low), high);
    if constexpr (kDegree > 1) {
      const Mask rises = ends.low < real(0);
      active = active & (rises != (ends.high < real(0)));
      const Polynomial<kDegree - 1> rate = slope();
      Real last_square = real(1);
      MACROSTEP_NO_UNROLL
      for (int iteration = 0; iteration < 60 && any(active); ++iteration) {
        const Real excess = at(x) - wall;
        const Mask is_past = rises != (excess < real(0));
        low = select(is_past, low, x);
        high = select(is_past, x, high);
        const Real correction = excess / rate.at(x);
        const Mask is_inside = Interval(low, high).holds(x - correction);
        x = select(active, select(is_inside, x - correction, real(0.5) * (low + high)), x);
        const Real square = correction * correction;
        const Mask has_converged = is_inside & (square < real(0.01) * rtol) &
                                   (abs(correction) * square <= real(0.1) * rtol * last_square);
        last_square = square;
        active = active & !has_converged & (high - low > real(4 * kEpsilon));
      }
    }
    return x;
  }
};

// The Bernstein coefficients of a quartic's slope on [0, w]. The slope lies within them, and
// changes its sign no more often than they do.
MACROSTEP_INLINE void bound_slope(const Polynomial<4>& p, Real w, Real (&slopes)[4]) {
  const Real second = p.a[2] * w;
  const Real third = p.a[3] * w * w;
  slopes[0] = p.a[1];
  slopes[1] = p.a[1] + real(2.0 / 3) * second;
  slopes[2] = p.a[1] + real(4.0 / 3) * second + third;
  slopes[3] = p.a[1] + real(2) * second + real(3) * third + real(4) * p.a[4] * w * w * w;
}

// A polynomial that is monotone up to `turn`, and from there on.
template <int kDegree>
struct Arc {
  Polynomial<kDegree> path;
  Real turn;  // 1 if it has none
  Real first;
  Real at_turn;
  Real last;
  Interval range;  // NaN if `last` is
  Real tolerance;

  // Finds the turn. Returns the lanes that may have several, and go back by more than a little.
  MACROSTEP_INLINE Mask survey(Mask active, Real rtol) {
    first = path.a[0];
    turn = real(1);
    at_turn = last = path.at(turn);
    range = {smaller(first, last), larger(first, last)};
    if constexpr (kDegree == 1) {
      return Mask{};
    } else {
      Real s[4];
      bound_slope(path, real(1), s);
      const Real up = larger(larger(s[0], s[1]), larger(s[2], s[3]));
      const Real down = smaller(smaller(s[0], s[1]), smaller(s[2], s[3]));
      if (!any(active & (up > real(0)) & (down <= real(0)))) return Mask{};

      const auto flips = [&](int j, int k) { return (s[j] > real(0)) != (s[k] > real(0)); };
      const Mask turns = active & flips(0, 3);
      turn = select(turns, path.slope().solve(real(0), real(0), turn, {s[0], s[3]}, turns, rtol),
                    turn);
      at_turn = select(turns, path.at(turn), last);
      range = {smaller(at_turn, range.low), larger(at_turn, range.high)};
      const Mask wiggles =
          (flips(0, 1) & flips(1, 2)) | (flips(2, 3) & (flips(0, 1) | flips(1, 2)));
      return wiggles & (smaller(up, -down) > real(0.25) * tolerance);
    }
  }
};

}  // namespace macrostep::kernel
