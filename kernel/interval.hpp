#pragma once

#include "functions.hpp"

// Interval arithmetic, for every function that an expression can hold. An end of NaN means that
// nothing is known. Nothing is rounded outwards: what lies within rounding of a bound is on it.
// These are templates, so that a kernel compiles only those that it calls.
namespace macrostep::kernel {

template <class T>
struct Range {
  T low;
  T high;

  Range() = default;
  MACROSTEP_INLINE explicit Range(T point) : low(point), high(point) {}
  MACROSTEP_INLINE Range(T from, T to) : low(from), high(to) {}

  MACROSTEP_INLINE T width() const { return high - low; }
  MACROSTEP_INLINE T middle() const { return low + real(0.5) * width(); }
  MACROSTEP_INLINE auto holds(T x) const { return (low <= x) & (x <= high); }
};

using Interval = Range<Real>;

#define MACROSTEP_RANGE_1(f, a) \
  template <class T>            \
  MACROSTEP_INLINE Range<T> f(Range<T> a)
#define MACROSTEP_RANGE_2(f, a, b) \
  template <class T>               \
  MACROSTEP_INLINE Range<T> f(Range<T> a, Range<T> b)

template <class T>
MACROSTEP_INLINE Range<T> either(Mask mask, Range<T> a, Range<T> b) {
  return {select(mask, a.low, b.low), select(mask, a.high, b.high)};
}

MACROSTEP_INLINE Interval whole_line() { return {real(-infinity()), real(infinity())}; }
MACROSTEP_INLINE Interval between(Real a, Real b) { return {min(a, b), max(a, b)}; }
MACROSTEP_RANGE_2(hull, a, b) { return {min(a.low, b.low), max(a.high, b.high)}; }

MACROSTEP_RANGE_1(operator-, a) { return {-a.high, -a.low}; }
MACROSTEP_RANGE_2(operator+, a, b) { return {a.low + b.low, a.high + b.high}; }
MACROSTEP_RANGE_2(operator-, a, b) { return {a.low - b.high, a.high - b.low}; }
MACROSTEP_RANGE_2(operator*, a, b) {
  return hull(between(a.low * b.low, a.low * b.high), between(a.high * b.low, a.high * b.high));
}
MACROSTEP_RANGE_2(operator/, a, b) {
  // An end at 0 takes the sign of the rest, if there is any.
  const T low = select(b.low == b.high, b.low, b.low + real(0));
  const T high = select(b.low == b.high, b.low, -(real(0) - b.high));
  const Range<T> ends =
      hull(between(a.low / low, a.low / high), between(a.high / low, a.high / high));
  return either((low < real(0)) & (high > real(0)), whole_line(), ends);
}
MACROSTEP_RANGE_2(quotient, a, b) { return a / b; }

MACROSTEP_RANGE_1(abs, a) { return {max(max(a.low, -a.high), real(0)), max(-a.low, a.high)}; }
MACROSTEP_RANGE_1(square, a) {
  const Range<T> size = abs(a);
  return {size.low * size.low, size.high * size.high};
}
MACROSTEP_RANGE_2(min, a, b) { return {min(a.low, b.low), min(a.high, b.high)}; }
MACROSTEP_RANGE_2(max, a, b) { return {max(a.low, b.low), max(a.high, b.high)}; }

#define MACROSTEP_RISING(f) \
  MACROSTEP_RANGE_1(f, a) { return {f(a.low), f(a.high)}; }
MACROSTEP_RISING(asin)
MACROSTEP_RISING(atan)
MACROSTEP_RISING(sinh)
MACROSTEP_RISING(tanh)
MACROSTEP_RISING(exp)
MACROSTEP_RISING(expm1)
MACROSTEP_RISING(exprel)
MACROSTEP_RISING(exprel_slope)
MACROSTEP_RISING(erf)
MACROSTEP_RISING(log)
MACROSTEP_RISING(log1p)
MACROSTEP_RISING(log10)
MACROSTEP_RISING(sqrt)
MACROSTEP_RISING(sign)
MACROSTEP_RISING(floor)
MACROSTEP_RISING(nonnegative)
MACROSTEP_RISING(within_one)

MACROSTEP_RANGE_1(acos, a) { return {acos(a.high), acos(a.low)}; }
MACROSTEP_RANGE_1(cosh, a) { return {cosh(abs(a).low), cosh(abs(a).high)}; }
MACROSTEP_RANGE_1(rounding, a) { return {rounding(abs(a).low), rounding(abs(a).high)}; }
MACROSTEP_RANGE_1(finite_or_zero, a) {
  return either(a.low == a.high, Range<T>(finite_or_zero(a.low)), a);
}

// Whether the range holds (phase + n)*period for a whole n.
MACROSTEP_INLINE Mask meets(Interval a, double phase, double period) {
  return floor(a.high * real(1 / period) - real(phase)) >
         floor(a.low * real(1 / period) - real(phase));
}

constexpr double kPi = 3.141592653589793;

MACROSTEP_INLINE Interval with_peaks(Interval ends, Interval a, double crest) {
  return {select(meets(a, crest + 0.5, 2 * kPi), real(-1), ends.low),
          select(meets(a, crest, 2 * kPi), real(1), ends.high)};
}
MACROSTEP_RANGE_1(sin, a) { return with_peaks(between(sin(a.low), sin(a.high)), a, 0.25); }
MACROSTEP_RANGE_1(cos, a) { return with_peaks(between(cos(a.low), cos(a.high)), a, 0); }
MACROSTEP_RANGE_1(tan, a) {
  // Rounding may hide from `meets` a pole at an end, past which the tangent has changed its sign.
  const Range<T> ends(tan(a.low), tan(a.high));
  return either(meets(a, 0.5, kPi) | ((ends.low > real(0)) & (ends.high < real(0))), whole_line(),
                ends);
}

// From the value in the middle and a bound on the slope, both of which fall as 1/|x| far out.
MACROSTEP_INLINE Interval around(Real middle, Interval a, double steepest) {
  const Real slope = smaller(real(2) / abs(a).low, real(steepest));
  const Real spread = smaller(real(0.5) * a.width() * slope, real(2));
  return {middle - spread, middle + spread};
}
MACROSTEP_RANGE_1(sinc, a) { return around(sinc(a.middle()), a, 0.44); }
MACROSTEP_RANGE_1(sinc_slope, a) { return around(sinc_slope(a.middle()), a, 1.0 / 3); }

// The extremes are at the corners, or at a base of 0, which only a whole power has inside its
// range.
MACROSTEP_RANGE_2(pow, a, b) {
  const auto over = [&](T base) { return between(pow(base, b.low), pow(base, b.high)); };
  const Range<T> corners = hull(over(a.low), over(a.high));
  const Range<T> through_zero =
      either(b.low < real(0), whole_line(), hull(corners, Range<T>(real(0))));
  return either((a.low < real(0)) & (a.high > real(0)), through_zero, corners);
}

// It jumps across the negative x axis, where no bound on its slope holds.
MACROSTEP_RANGE_2(atan2, y, x) {
  const auto over = [&](T at) { return between(atan2(at, x.low), atan2(at, x.high)); };
  const Mask meets_cut = (y.low < real(0)) & (y.high >= real(0)) & (x.low <= real(0));
  return either(meets_cut, whole_line(), hull(over(y.low), over(y.high)));
}

MACROSTEP_RANGE_2(less, a, b) { return {less(a.high, b.low), less(a.low, b.high)}; }
MACROSTEP_RANGE_2(less_equal, a, b) {
  return {less_equal(a.high, b.low), less_equal(a.low, b.high)};
}
// Equality at single points of a range counts for nothing.
MACROSTEP_RANGE_2(equal, a, b) {
  const T always = equal(a.low, b.high) * equal(a.high, b.low);
  return Range<T>(always);
}
MACROSTEP_RANGE_2(not_equal, a, b) { return Range<T>(real(1)) - equal(a, b); }
MACROSTEP_RANGE_2(held, mode, otherwise) { return either(mode.low == mode.low, mode, otherwise); }

template <class T>
MACROSTEP_INLINE Range<T> choose(Range<T> condition, Range<T> a, Range<T> b) {
  const Mask may_fail = condition.holds(real(0));
  const Range<T> value =
      either(may_fail, either(condition.low == condition.high, b, hull(a, b)), a);
  return either(condition.low <= condition.high, value, Range<T>(real(not_a_number())));
}

}  // namespace macrostep::kernel
