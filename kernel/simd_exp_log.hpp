#pragma once

#include "simd.hpp"

// exp, log and pow for the CPU's number type, within 2 ulp. glibc's vector versions cost a call,
// and go lane by lane through any argument that is negative, 0 or far out; these never do.
namespace macrostep::kernel {
namespace elementary {

constexpr bool kDouble = sizeof(Scalar) == 8;
constexpr int kFraction = kDouble ? 52 : 23;  // bits
constexpr Scalar kBias = kDouble ? 1023 : 127;
constexpr Scalar kWhole = kDouble ? 0x1p52 : 0x1p23;  // from here on, the last bit counts ones
constexpr Scalar kInfinity = __builtin_inf();
// The first part is short enough for its product with any exponent to be exact.
constexpr Scalar kLn2 = kDouble ? 0x1.62e42fefa38p-1 : 0x1.62e4p-1;
constexpr Scalar kLn2Rest = kDouble ? 0x1.ef35793c7673p-45 : 0x1.7f7d1cf79abcap-20;
// Beyond these exp is 0 and infinite.
constexpr Scalar kLeastExponent = kDouble ? -746 : -104;
constexpr Scalar kMostExponent = kDouble ? 710 : 89;

MACROSTEP_INLINE Native all(Scalar x) { return x - Native{}; }
MACROSTEP_INLINE Native magnitude(Native x) { return from_bits(to_bits(x) & ~kSignBit); }
MACROSTEP_INLINE Native zero_unless(NativeMask mask, Native x) {
  return from_bits(to_bits(x) & __builtin_bit_cast(NativeBits, mask));
}

// a*b + c with no rounding of the product, where the two nearly cancel.
MACROSTEP_INLINE Native fused(Native a, Native b, Native c) {
#if defined(__FMA__)
  if constexpr (kDouble) {
    asm("vfmadd213pd %2, %1, %0" : "+v"(a) : "v"(b), "v"(c));
  } else {
    asm("vfmadd213ps %2, %1, %0" : "+v"(a) : "v"(b), "v"(c));
  }
  return a;
#else
  // Dekker's product of halves.
  constexpr Word kUpper = ~Word{0} << (kFraction / 2 + 1);
  const Native a1 = from_bits(to_bits(a) & kUpper);
  const Native b1 = from_bits(to_bits(b) & kUpper);
  return (((a1 * b1 + c) + a1 * (b - b1)) + (a - a1) * b1) + (a - a1) * (b - b1);
#endif
}

// By Horner's rule in x^2, which halves the latency. The highest power comes first.
template <int kTerms>
MACROSTEP_INLINE Native horner(Native x, const double (&terms)[kTerms]) {
  const auto term = [&](int i) { return all(static_cast<Scalar>(terms[i])); };
  Native sum = kTerms % 2 == 1 ? term(0) : term(0) * x + term(1);
  MACROSTEP_UNROLL
  for (int i = 2 - kTerms % 2; i < kTerms; i += 2)
    sum = sum * (x * x) + (term(i) * x + term(i + 1));
  return sum;
}

// exp(x + tail) = 2^k*(1 + excess), with k + `offset` in the last bits of `exponent`.
struct Reduced {
  NativeBits exponent;
  Native excess;
};

MACROSTEP_INLINE Reduced reduce(Native x, Native tail, Scalar offset) {
  x = smaller(all(kMostExponent), x);
  const Scalar rounder = kWhole + kWhole / 2 + offset;
  const Native rounded = x * Scalar(1.4426950408889634) + rounder;
  const Native k = rounded - rounder;
  const Native r = (x - k * kLn2) + (tail - k * kLn2Rest);
  // Chebyshev fits of (expm1(r) - r)/r^2 for |r| <= ln(2)/2.
  constexpr double kForDouble[] = {2.510038549551032e-08,  2.7620088445409746e-07,
                                   2.7557268459997064e-06, 2.4801521295954376e-05,
                                   0.00019841269863053618, 0.0013888888917213717,
                                   0.008333333333330062,   0.04166666666662413,
                                   0.16666666666666669,    0.5000000000000001};
  constexpr double kForFloat[] = {0.0013926183587713494, 0.008363179052722578, 0.041666554617204574,
                                  0.16666576989698775, 0.5};
  return {to_bits(rounded), r + (r * r) * (kDouble ? horner(r, kForDouble) : horner(r, kForFloat))};
}

// 2^k goes in as two factors, each of which is in range.
MACROSTEP_INLINE Native exp_of_sum(Native x, Native tail) {
  const NativeMask counts = !(x < kLeastExponent);
  const auto [exponent, excess] = reduce(zero_unless(counts, x), tail, 2 * kBias);
  const Native first = from_bits((exponent >> 1U) << kFraction);
  const Native second = from_bits((exponent - (exponent >> 1U)) << kFraction);
  return (excess * first + first) * zero_unless(counts, second);
}

// x = 2^k*(1 + f), with 1 + f between the roots of 1/2 and 2. For finite x > 0.
struct Split {
  Native k;
  Native f;
};

MACROSTEP_INLINE Split split(Native x) {
  // The bits of a subnormal number are a count of the least one.
  const NativeMask is_subnormal = x < Scalar(kDouble ? 0x1p-1022 : 0x1p-126);
  const NativeBits whole = to_bits(all(kWhole));
  x = select(is_subnormal, from_bits(to_bits(x) | whole) - kWhole, x);
  const NativeBits root = to_bits(all(Scalar(0.7071067811865476)));
  const NativeBits shifted = to_bits(x) + (to_bits(all(1)) - root);
  return {from_bits((shifted >> kFraction) | whole) - (kWhole + kBias) -
              zero_unless(is_subnormal, all(kBias + kFraction - 1)),
          from_bits((shifted & ((Word{1} << kFraction) - 1)) + root) - 1};
}

// `logarithm`, but for x that is not finite and above 0.
MACROSTEP_INLINE Native unless_special(Native x, Native logarithm) {
  const Native special = select(x == 0, all(-kInfinity), select(x < 0, all(__builtin_nan("")), x));
  return select((x > 0) & (x < kInfinity), logarithm, special);
}

// exp(y*log(x)), which magnifies the logarithm's error up to 700 times, so that is a sum of two
// floats: log(1 + f)/2 = atanh(s) = s + s^3/3 + s^5*(1/5 + ...), with s = f/(2 + f).
inline MACROSTEP_OUTLINE __attribute__((const)) Native general_power(Native x, Native y) {
  const auto [k, f] = split(magnitude(x));
  const Native inverse = 1 / (2 + f);
  const Native s = f * inverse;
  const Native s_rest = (fused(-s, 2 + f, f) - s * (f - ((2 + f) - 2))) * inverse;
  const Native z = s * s;
  const Native cube = s * z;
  const Native cube_rest = fused(s, z, -cube) + s * fused(s, s, -z);
  constexpr auto kThird = static_cast<Scalar>(1.0 / 3);
  constexpr Scalar kThirdRest = kDouble ? 0x1p-54 / 3 : 1.0 / 3 - kThird;
  // Chebyshev fits of twice the last bracket, in s^2.
  constexpr double kForDouble[] = {
      0.11723178623876518, 0.11706236339491206, 0.1333480469384731,  0.1538459496251843,
      0.18181818335392802, 0.22222222221655885, 0.28571428571429364, 0.4};
  constexpr double kForFloat[] = {0.23048238101611354, 0.28562236098437294, 0.40000015055755384};
  const Native series = cube * z * (kDouble ? horner(z, kForDouble) : horner(z, kForFloat));
  const Native leading = s + kThird * cube;
  const Native small = fused(all(kThird), cube, s - leading) + kThird * cube_rest +
                       kThirdRest * cube + s_rest * (1 + z + z * z);
  const Native rough = k * kLn2 + 2 * leading;
  const Native rest = series + (2 * small + k * kLn2Rest + (2 * leading - (rough - k * kLn2)));
  const Native logarithm = unless_special(magnitude(x), rough + rest);

  const Native exponent = y * logarithm;
  const Native tail = fused(y, logarithm, -exponent) + y * (rest - (logarithm - rough));
  const Native size = exp_of_sum(exponent, zero_unless(magnitude(exponent) < 1000, tail));

  const Native count = magnitude(y);
  const Native rounded = count + zero_unless(count < kWhole, all(kWhole));
  const NativeMask is_whole = (count >= kWhole) | (rounded - kWhole == count);
  const Native parity = from_bits((to_bits(rounded) << (8 * sizeof(Word) - 1)) & to_bits(x));
  Native power =
      from_bits(to_bits(size) | to_bits(zero_unless(is_whole & (count < 2 * kWhole), parity)));
  power = select((x < 0) & (x > -kInfinity) & !is_whole, all(__builtin_nan("")), power);
  return select((x == 1) | ((x == -1) & (count == kInfinity)), all(1), power);
}

}  // namespace elementary

MACROSTEP_INLINE Native exp(Native x) { return elementary::exp_of_sum(x, -Native{}); }

MACROSTEP_INLINE Native expm1(Native x) {
  using namespace elementary;
  const auto [exponent, excess] = reduce(larger(all(-40), x), -Native{}, kBias - 1);
  const Native half = from_bits(exponent << kFraction);
  return 2 * (half * excess + (half - Scalar(0.5)));
}

// log(1 + f) = 2*atanh(s) = f - s*(f - s^2*(2/3 + ...)), with s = f/(2 + f).
MACROSTEP_INLINE Native log(Native x) {
  using namespace elementary;
  const auto [k, f] = split(x);
  const Native s = f / (2 + f);
  const Native z = s * s;
  // Chebyshev fits of the last bracket, in s^2.
  constexpr double kForDouble[] = {0.14616585424888623, 0.15331710618210773, 0.18182889455674947,
                                   0.22222211130259878, 0.2857142862600327,  0.39999999999899444,
                                   0.666666666666667};
  constexpr double kForFloat[] = {0.2958005304318844, 0.39988778282162807, 0.6666668504515603};
  const Native series = z * (kDouble ? horner(z, kForDouble) : horner(z, kForFloat));
  return unless_special(x, k * kLn2 + (f - (s * (f - series) - k * kLn2Rest)));
}

// A whole exponent from 0 to 15, as Hill's nearly always is, gives the product that a literal
// would.
MACROSTEP_INLINE Native pow(Native x, Native y) {
  using namespace elementary;
  const NativeBits n = to_bits(y + kWhole) & 15U;
  const auto has_bit = [&](Word bit) { return (n & bit) == bit; };
  const Native square = x * x;
  Native power = select(has_bit(1), x, all(1)) * select(has_bit(2), square, all(1));
  const NativeMask is_other = from_bits(n | to_bits(all(kWhole))) - kWhole != y;
  if (__builtin_expect(lanes_set(is_other | (y > 3)) == 0, 1)) return power;
  const Native fourth = square * square;
  power = power * select(has_bit(4), fourth, all(1)) * select(has_bit(8), fourth * fourth, all(1));
  return lanes_set(is_other) == 0 ? power : select(is_other, general_power(x, y), power);
}

}  // namespace macrostep::kernel
