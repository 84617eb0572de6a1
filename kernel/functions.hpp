#pragma once

#include "launch.hpp"

// Functions for any number type: T is Real, or double in the set-up of a member. Those that a
// study can call pass a NaN on, as the interpreter's do.
namespace macrostep::kernel {

constexpr Scalar kEpsilon = sizeof(Scalar) == 8 ? 0x1p-52 : 0x1p-23;
constexpr Scalar kLeastNormal = sizeof(Scalar) == 8 ? 1e-300 : 1e-37;  // with some room

MACROSTEP_INLINE Scalar scalar(const Number& x) {
  if constexpr (sizeof(Scalar) == 8) return x.exact;
  return x.high;
}
MACROSTEP_INLINE Real real(const Number& x) { return real(scalar(x)); }

template <class T>
MACROSTEP_INLINE T number(double x) {
  if constexpr (sizeof(T) == sizeof(double)) {
    return x;
  } else {
    return real(static_cast<Scalar>(x));
  }
}

template <class T>
MACROSTEP_INLINE auto is_finite(T x) {
  return x - x == number<T>(0);
}

template <class T>
MACROSTEP_INLINE T finite_or_zero(T x) {
  return select(is_finite(x), x, number<T>(0));
}

template <class T>
MACROSTEP_INLINE T unless_nan(T a, T b, T value) {
  return select(a != a, a, select(b != b, b, value));
}

template <class T>
MACROSTEP_INLINE T min(T a, T b) {
  return select(a != a, a, select(a < b, a, b));
}

template <class T>
MACROSTEP_INLINE T max(T a, T b) {
  return select(a != a, a, select(a > b, a, b));
}

template <class T>
MACROSTEP_INLINE T sign(T x) {
  return select(x > number<T>(0), number<T>(1), select(x < number<T>(0), number<T>(-1), x));
}

template <class T>
MACROSTEP_INLINE T choose(T condition, T a, T b) {
  return select(condition != condition, condition, select(condition != number<T>(0), a, b));
}

// These are the kernel's versions of rows of host/expr/functions.cpp.
template <class T>
MACROSTEP_INLINE T exprel(T x) {
  const T value = expm1(x) / x;
  return select(x == number<T>(0), number<T>(1), select(x == number<T>(infinity()), x, value));
}

// x/(exp(x) - 1). Near 0, where that cancels, the Bernoulli numbers give its series.
template <class T>
MACROSTEP_INLINE T inverse_exprel(T x, T exp_x) {
  const auto n = [](double c) { return number<T>(c); };
  const T z = x * x;
  const T tail = n(1.0 / 30240) + z * (n(-1.0 / 1209600) + z * n(1.0 / 47900160));
  const T series = n(1) - n(0.5) * x + z * (n(1.0 / 12) + z * (n(-1.0 / 720) + z * tail));
  return select(z < n(0.09), series, select(x > n(1e30), n(0), x / (exp_x - n(1))));
}

template <class T>
MACROSTEP_INLINE T sinc(T x) {
  return select(x == number<T>(0), number<T>(1), sin(x) / x);
}

// Up to here the series of the next two are better than their closed forms, which cancel.
constexpr double kSeriesRadius = sizeof(Scalar) == 8 ? 0.01 : 0.2;

template <class T>
MACROSTEP_INLINE T exprel_slope(T x) {
  const auto n = [](double c) { return number<T>(c); };
  const T series =
      n(0.5) + x * (n(1.0 / 3) + x * (n(0.125) + x * (n(1.0 / 30) + x * n(1.0 / 144))));
  return select(abs(x) < n(kSeriesRadius), series, (exp(x) - exprel(x)) / x);
}

template <class T>
MACROSTEP_INLINE T sinc_slope(T x) {
  const auto n = [](double c) { return number<T>(c); };
  const T series = x * (n(-1.0 / 3) + x * x * (n(1.0 / 30) - x * x * n(1.0 / 840)));
  return select(abs(x) < n(kSeriesRadius), series, (cos(x) - sinc(x)) / x);
}

template <class T>
MACROSTEP_INLINE T quotient(T a, T b) {
  return a / b;
}

template <class T>
MACROSTEP_INLINE T nonnegative(T x) {
  return select(x < number<T>(0), number<T>(0), x);
}

template <class T>
MACROSTEP_INLINE T within_one(T x) {
  return select(x < number<T>(-1), number<T>(-1), select(x > number<T>(1), number<T>(1), x));
}

template <class T>
MACROSTEP_INLINE T rounding(T x) {
  return number<T>(sizeof(T) == sizeof(double) ? 0x1p-50 : 4 * kEpsilon) * abs(x);
}

template <class T>
MACROSTEP_INLINE T held(T mode, T otherwise) {
  return select(mode == mode, mode, otherwise);
}

#define MACROSTEP_COMPARISON(name, op)                                   \
  template <class T>                                                     \
  MACROSTEP_INLINE T name(T a, T b) {                                    \
    return unless_nan(a, b, select(a op b, number<T>(1), number<T>(0))); \
  }
MACROSTEP_COMPARISON(less, <)
MACROSTEP_COMPARISON(less_equal, <=)
MACROSTEP_COMPARISON(equal, ==)
MACROSTEP_COMPARISON(not_equal, !=)

MACROSTEP_INLINE Mask only(int lane) {
  Real chosen{};
  set(chosen, lane, 1);
  return chosen > real(0);
}

// 1 where the mask is set and 0 elsewhere, for counting.
MACROSTEP_INLINE Real ones(Mask mask) { return select(mask, real(1), real(0)); }

// The bits of a positive float are nearly its logarithm, which makes these a few integer
// operations. They are within 6% and 10%, which is all that the choice of a step needs.
constexpr Word kBitsOfOne =
    static_cast<Word>(sizeof(Scalar) == 8 ? 0x3FF0000000000000 : 0x3F800000);

MACROSTEP_INLINE Real rough_reciprocal(Real x) {
  constexpr Word kCentred =
      static_cast<Word>(sizeof(Scalar) == 8 ? 0x7FDE623822FC16E6 : 0x7EF311C7);
  return from_bits(word(kCentred) - to_bits(x));
}

// The shift whose power of 2 is nearest to |x|, for |x| <= 1.
constexpr int nearest_shift(double x) {
  return x > 0.75 || x < -0.75 ? 0 : 1 + nearest_shift(2 * x);
}

// What is left of 1/order after its first terms as a sum of signed powers of 2.
constexpr double left_of_reciprocal(int order, int terms) {
  if (terms == 0) return 1.0 / order;
  const double left = left_of_reciprocal(order, terms - 1);
  return left == 0 ? 0 : left - (left > 0 ? 1.0 : -1.0) / (1 << nearest_shift(left));
}

// About b/kOrder, by four shifts.
template <int kOrder, int kTerm = 0>
MACROSTEP_INLINE Bits rough_quotient(Bits b) {
  constexpr double kLeft = left_of_reciprocal(kOrder, kTerm);
  if constexpr (kTerm == 4 || kLeft == 0) {
    return word(0);
  } else {
    constexpr int kShift = nearest_shift(kLeft);
    const Bits rest = rough_quotient<kOrder, kTerm + 1>(b);
    return kLeft > 0 ? rest + (b >> word(kShift)) : rest - (b >> word(kShift));
  }
}

// x^(-1/kOrder)
template <int kOrder>
MACROSTEP_INLINE Real rough_inverse_root(Real x) {
  return from_bits(word(kBitsOfOne) + rough_quotient<kOrder>(word(kBitsOfOne)) -
                   rough_quotient<kOrder>(to_bits(x)));
}

}  // namespace macrostep::kernel
