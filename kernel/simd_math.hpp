#pragma once

#include "simd_exp_log.hpp"
#include "simd_words.hpp"

// The maths functions for the CPU's number type, each with a scalar overload.
namespace macrostep::kernel {

MACROSTEP_INLINE double abs(double x) { return __builtin_fabs(x); }
MACROSTEP_INLINE Real abs(Real x) { return from_bits(to_bits(x) & word(~kSignBit)); }
MACROSTEP_INLINE double ceil(double x) { return __builtin_ceil(x); }
MACROSTEP_INLINE double not_a_number() { return __builtin_nan(""); }
MACROSTEP_INLINE double infinity() { return __builtin_inf(); }

MACROSTEP_INLINE double floor(double x) { return __builtin_floor(x); }
MACROSTEP_INLINE Real floor(Real x) {
  // From here on every float is whole, so adding it rounds to a whole number.
  const Real whole = real(sizeof(Scalar) == 8 ? 0x1p52 : 0x1p23);
  const Real nearest = from_bits(to_bits((abs(x) + whole) - whole) | (to_bits(x) & word(kSignBit)));
  return select(abs(x) < whole, select(nearest > x, nearest - real(1), nearest), x);
}

MACROSTEP_INLINE double sqrt(double x) { return __builtin_sqrt(x); }
MACROSTEP_INLINE Native sqrt(Native x) {
  // Compilers make one instruction of this loop.
  MACROSTEP_UNROLL
  for (int i = 0; i < kNativeLanes; ++i) {
    x[i] = sizeof(Scalar) == 8 ? static_cast<Scalar>(__builtin_sqrt(x[i]))
                               : __builtin_sqrtf(static_cast<float>(x[i]));
  }
  return x;
}
MACROSTEP_JOIN_UNARY(sqrt)

// 1/x to about the last bit, for finite x other than 0; NaN or infinite otherwise.
MACROSTEP_INLINE double invert_pivot(double x) { return 1 / x; }
MACROSTEP_INLINE Native invert_pivot(Native x) {
#if MACROSTEP_VECTOR_BYTES == 64
  // A 14-bit estimate and Newton's iteration take a sixth of the time of AVX-512's division.
  Native r;
  if constexpr (sizeof(Scalar) == 8) {
    asm("vrcp14pd %1, %0" : "=v"(r) : "v"(x));
    r += r * (1 - x * r);
  } else {
    asm("vrcp14ps %1, %0" : "=v"(r) : "v"(x));
  }
  return r + r * (1 - x * r);
#else
  return 1 / x;
#endif
}
MACROSTEP_JOIN_UNARY(invert_pivot)

// sin(x + kQuarterTurns*pi/2) as ±sin(r), with r = x - k*pi in [-pi/2, pi/2]. Inline, because a
// call to the library spills every vector register. The error is under 3 ulp up to kReducible.
constexpr Scalar kReducible = sizeof(Scalar) == 8 ? 1e6 : 4e3;

template <int kQuarterTurns>
MACROSTEP_INLINE Real reduced_sine(Real x) {
  constexpr bool kDouble = sizeof(Scalar) == 8;
  // Adding this rounds to a whole number, whose parity is then the last bit.
  const Real rounder = real(kDouble ? 0x1.8p52 : 0x1.8p23);
  const Real turns = x * real(0.3183098861837907);
  const Real rounded = (kQuarterTurns == 0 ? turns : turns + real(0.5)) + rounder;
  const Real k = kQuarterTurns == 0 ? rounded - rounder : rounded - rounder - real(0.5);
  // Pi in three parts, the first two short enough for their products with k to be exact.
  Real r = x - k * real(kDouble ? 0x1.921fb544p+1 : 0x1.92p+1);
  r = r - k * real(kDouble ? 0x1.0b4611a6p-33 : 0x1.fb4p-11);
  r = r - k * real(kDouble ? 0x1.3198a2e037073p-68 : 0x1.4442d2p-23);
  r = from_bits(to_bits(r) ^ (to_bits(rounded) << word(8 * sizeof(Word) - 1)));

  // Chebyshev fits of (sin(r)/r - 1)/r^2 in r^2.
  constexpr double kForDouble[] = {2.731365867494017e-15,  -7.643963965925357e-13,
                                   1.6058977114074673e-10, -2.505210761393476e-08,
                                   2.7557319219139183e-06, -0.00019841269841254885,
                                   0.008333333333333316,   -0.16666666666666666};
  constexpr double kForFloat[] = {2.6346380339276336e-06, -0.0001982270293678013,
                                  0.008333241864074139, -0.16666665961027893};
  const double* fit = kDouble ? kForDouble : kForFloat;
  const Real square = r * r;
  Real sum = real(fit[0]);
  MACROSTEP_UNROLL
  for (int i = 1; i < (kDouble ? 8 : 4); ++i) sum = sum * square + real(fit[i]);
  return larger(real(-1), smaller(real(1), r + r * square * sum));
}

template <int kQuarterTurns>
MACROSTEP_OUTLINE __attribute__((cold, const)) Real mend_far_lanes(Real x, Real value) {
  for_each_lane(abs(x) > real(kReducible), [&](int lane) {
    const double far = get(x, lane);
    set(value, lane, kQuarterTurns == 0 ? __builtin_sin(far) : __builtin_cos(far));
  });
  return value;
}

template <int kQuarterTurns>
MACROSTEP_INLINE Real sine(Real x) {
  const Real value = reduced_sine<kQuarterTurns>(x);
  if (__builtin_expect(any(abs(x) > real(kReducible)), 0))
    return mend_far_lanes<kQuarterTurns>(x, value);
  return value;
}

MACROSTEP_INLINE double sin(double x) { return __builtin_sin(x); }
MACROSTEP_INLINE double cos(double x) { return __builtin_cos(x); }
MACROSTEP_INLINE Real sin(Real x) { return sine<0>(x); }
MACROSTEP_INLINE Real cos(Real x) { return sine<1>(x); }

// Each adds to a function of one vector its overloads for double and for a Join.
#define MACROSTEP_SCALAR_FUNCTION_1(f)                             \
  MACROSTEP_INLINE double f(double a) { return __builtin_##f(a); } \
  MACROSTEP_JOIN_UNARY(f)
#define MACROSTEP_SCALAR_FUNCTION_2(f)                                          \
  MACROSTEP_INLINE double f(double a, double b) { return __builtin_##f(a, b); } \
  MACROSTEP_JOIN_BINARY(f)

MACROSTEP_SCALAR_FUNCTION_1(exp)
MACROSTEP_SCALAR_FUNCTION_1(expm1)
MACROSTEP_SCALAR_FUNCTION_1(log)
MACROSTEP_SCALAR_FUNCTION_2(pow)

// The generated source declares each other library function with one of these: by its symbol in
// glibc's libmvec, or lane by lane where that has none.
#define MACROSTEP_VECTOR_FUNCTION_1(f, symbol)                                 \
  __attribute__((const, visibility("default"))) Native f(Native) asm(#symbol); \
  MACROSTEP_SCALAR_FUNCTION_1(f)
#define MACROSTEP_VECTOR_FUNCTION_2(f, symbol)                                         \
  __attribute__((const, visibility("default"))) Native f(Native, Native) asm(#symbol); \
  MACROSTEP_SCALAR_FUNCTION_2(f)

#define MACROSTEP_LANE_FUNCTION_1(f)                                   \
  inline Native f(Native a) {                                          \
    for (int i = 0; i < kNativeLanes; ++i) a[i] = __builtin_##f(a[i]); \
    return a;                                                          \
  }                                                                    \
  MACROSTEP_SCALAR_FUNCTION_1(f)
#define MACROSTEP_LANE_FUNCTION_2(f)                                         \
  inline Native f(Native a, Native b) {                                      \
    for (int i = 0; i < kNativeLanes; ++i) a[i] = __builtin_##f(a[i], b[i]); \
    return a;                                                                \
  }                                                                          \
  MACROSTEP_SCALAR_FUNCTION_2(f)

}  // namespace macrostep::kernel
