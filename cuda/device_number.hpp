#pragma once

// The number type on the GPU: a plain float or double, and so a member per thread.

#define MACROSTEP_INLINE __forceinline__
#define MACROSTEP_OUTLINE __noinline__
#define MACROSTEP_UNROLL _Pragma("unroll")
#define MACROSTEP_NO_UNROLL _Pragma("unroll 1")

namespace macrostep::kernel {

using Scalar = MACROSTEP_SCALAR;
using Word = MACROSTEP_WORD;
using Real = Scalar;
using Stored = Scalar;
using Bits = Word;
using Mask = bool;

constexpr int kLanes = 1;

MACROSTEP_INLINE Real real(Scalar x) { return x; }
MACROSTEP_INLINE Bits word(Word x) { return x; }
// Through the read-only cache, which also lets the compiler keep the number in a register.
MACROSTEP_INLINE Scalar load(const Scalar* x) { return __ldg(x); }

MACROSTEP_INLINE unsigned long long to_bits(double x) { return __double_as_longlong(x); }
MACROSTEP_INLINE unsigned to_bits(float x) { return __float_as_uint(x); }
MACROSTEP_INLINE unsigned long long bits_of(double x) { return to_bits(x); }
MACROSTEP_INLINE double from_bits(unsigned long long x) {
  return __longlong_as_double(static_cast<long long>(x));
}
MACROSTEP_INLINE float from_bits(unsigned x) { return __uint_as_float(x); }

MACROSTEP_INLINE Bits load_lanes(const Word (&words)[kLanes]) { return words[0]; }
MACROSTEP_INLINE Bits low_product(Bits a, unsigned factor) {
  const unsigned product = static_cast<unsigned>(a) * factor;
  return product;
}
MACROSTEP_INLINE Bits high_product(Bits a, unsigned factor) {
  return static_cast<unsigned>(1ULL * static_cast<unsigned>(a) * factor >> 32U);
}

template <class T>
MACROSTEP_INLINE T select(bool mask, T a, T b) {
  return mask ? a : b;
}

MACROSTEP_INLINE Real larger(Real a, Real b) { return a > b ? a : b; }
MACROSTEP_INLINE Real smaller(Real a, Real b) { return a < b ? a : b; }
MACROSTEP_INLINE bool any(Mask mask) { return mask; }
MACROSTEP_INLINE Scalar get(const Real& x, int /*lane*/) { return x; }
MACROSTEP_INLINE void set(Real& x, int /*lane*/, Scalar value) { x = value; }

template <class Visit>
MACROSTEP_INLINE void for_each_lane(Mask mask, Visit visit) {
  if (mask) visit(0);
}

// The other maths functions are CUDA's own, which their overloads for intervals would hide.
using ::abs, ::floor, ::sqrt, ::pow, ::exp, ::expm1, ::log, ::log1p, ::log10, ::erf;
using ::sin, ::cos, ::tan, ::asin, ::acos, ::atan, ::atan2, ::sinh, ::cosh, ::tanh;

MACROSTEP_INLINE double not_a_number() { return from_bits(0x7FF8000000000000ULL); }
MACROSTEP_INLINE double infinity() { return from_bits(0x7FF0000000000000ULL); }

template <class T>
MACROSTEP_INLINE T invert_pivot(T x) {
  return 1 / x;
}

}  // namespace macrostep::kernel
