#pragma once

#include "simd.hpp"

// What a generator of random numbers needs of the CPU's number type.
namespace macrostep::kernel {

MACROSTEP_INLINE Bits load_lanes(const Word (&words)[kLanes]) {
  Bits bits;
  __builtin_memcpy(&bits, words, sizeof bits);
  return bits;
}

// Of the low halves of each 64 bits, which compilers do not see to be one instruction.
using NativeLongs = unsigned long long __attribute__((vector_size(MACROSTEP_VECTOR_BYTES)));
MACROSTEP_INLINE NativeLongs wide_product(NativeLongs a, unsigned factor) {
#if defined(__AVX2__)
  asm("vpmuludq %2, %1, %0" : "=v"(a) : "v"(a), "v"(NativeLongs{} + factor));
  return a;
#else
  return (a & 0xFFFFFFFFU) * factor;
#endif
}

// The halves of the product of two 32-bit words. A wider Word may hold anything above those bits.
MACROSTEP_INLINE NativeBits low_product(NativeBits a, unsigned factor) {
  if constexpr (sizeof(Word) == 4) return a * factor;
  return __builtin_bit_cast(NativeBits, wide_product(__builtin_bit_cast(NativeLongs, a), factor));
}

MACROSTEP_INLINE NativeBits high_product(NativeBits a, unsigned factor) {
  const auto pairs = __builtin_bit_cast(NativeLongs, a);
  NativeLongs high = wide_product(pairs, factor) >> 32U;
  if constexpr (sizeof(Word) == 4) high |= wide_product(pairs >> 32U, factor) & ~0xFFFFFFFFULL;
  return __builtin_bit_cast(NativeBits, high);
}

template <class H, class T>
MACROSTEP_INLINE Join<H, T> low_product(Join<H, T> a, unsigned factor) {
  return {low_product(a.head, factor), low_product(a.tail, factor)};
}

template <class H, class T>
MACROSTEP_INLINE Join<H, T> high_product(Join<H, T> a, unsigned factor) {
  return {high_product(a.head, factor), high_product(a.tail, factor)};
}

}  // namespace macrostep::kernel
