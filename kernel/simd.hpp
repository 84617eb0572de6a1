#pragma once

// The number type on the CPU: a member per lane of MACROSTEP_VECTORS vectors, each of
// MACROSTEP_VECTOR_BYTES. Independent vectors hide the latency that bounds a small model's step.

#define MACROSTEP_INLINE inline __attribute__((always_inline))
// Flattened, since GCC would leave some lambdas as calls, which pass every vector through memory.
#define MACROSTEP_OUTLINE __attribute__((noinline, flatten))
#define MACROSTEP_UNROLL _Pragma("GCC unroll 128")
#define MACROSTEP_NO_UNROLL _Pragma("GCC unroll 1")

namespace macrostep::kernel {

using Scalar = MACROSTEP_SCALAR;
using Word = MACROSTEP_WORD;  // unsigned, and as wide as Scalar
using Stored = double;        // a result

using Native = Scalar __attribute__((vector_size(MACROSTEP_VECTOR_BYTES)));
using NativeBits = Word __attribute__((vector_size(MACROSTEP_VECTOR_BYTES)));
using NativeMask = decltype(Native{} < Native{});

constexpr int kNativeLanes = MACROSTEP_VECTOR_BYTES / sizeof(Scalar);
constexpr int kLanes = kNativeLanes * MACROSTEP_VECTORS;
constexpr Word kSignBit = Word{1} << (8 * sizeof(Word) - 1);

// Vectors side by side. Compilers split an oversized vector type well, but not its comparisons.
template <class Head, class Tail>
struct Join {
  Head head;
  Tail tail;
};

template <class Head, class Tail>
MACROSTEP_INLINE Join<Head, Tail> join(Head head, Tail tail) {
  return {head, tail};
}

template <int kCount = MACROSTEP_VECTORS, class V>
MACROSTEP_INLINE auto repeat(V vector) {
  if constexpr (kCount == 1) {
    return vector;
  } else {
    return join(vector, repeat<kCount - 1>(vector));
  }
}

using Real = decltype(repeat(Native{}));
using Bits = decltype(repeat(NativeBits{}));
using Mask = decltype(repeat(NativeMask{}));

MACROSTEP_INLINE Real real(Scalar x) { return repeat(x - Native{}); }
MACROSTEP_INLINE Bits word(Word x) { return repeat(x + NativeBits{}); }
MACROSTEP_INLINE Scalar load(const Scalar* x) { return *x; }

// Each of these extends an operation on one vector to a Join.
#define MACROSTEP_JOIN_UNARY(f)           \
  template <class H, class T>             \
  MACROSTEP_INLINE auto f(Join<H, T> a) { \
    return join(f(a.head), f(a.tail));    \
  }
#define MACROSTEP_JOIN_BINARY(f)                        \
  template <class H, class T>                           \
  MACROSTEP_INLINE auto f(Join<H, T> a, Join<H, T> b) { \
    return join(f(a.head, b.head), f(a.tail, b.tail));  \
  }
#define MACROSTEP_JOIN_OPERATOR(op)                               \
  template <class H, class T>                                     \
  MACROSTEP_INLINE auto operator op(Join<H, T> a, Join<H, T> b) { \
    return join(a.head op b.head, a.tail op b.tail);              \
  }

MACROSTEP_JOIN_OPERATOR(+)
MACROSTEP_JOIN_OPERATOR(-)
MACROSTEP_JOIN_OPERATOR(*)
MACROSTEP_JOIN_OPERATOR(/)
MACROSTEP_JOIN_OPERATOR(<)
MACROSTEP_JOIN_OPERATOR(<=)
MACROSTEP_JOIN_OPERATOR(>)
MACROSTEP_JOIN_OPERATOR(>=)
MACROSTEP_JOIN_OPERATOR(==)
MACROSTEP_JOIN_OPERATOR(!=)
MACROSTEP_JOIN_OPERATOR(&)
MACROSTEP_JOIN_OPERATOR(|)
MACROSTEP_JOIN_OPERATOR(^)
MACROSTEP_JOIN_OPERATOR(<<)
MACROSTEP_JOIN_OPERATOR(>>)

template <class H, class T>
MACROSTEP_INLINE Join<H, T> operator-(Join<H, T> a) {
  return {-a.head, -a.tail};
}

template <class H, class T>
MACROSTEP_INLINE Join<H, T> operator!(Join<H, T> a) {
  return {!a.head, !a.tail};
}

MACROSTEP_INLINE NativeBits to_bits(Native x) { return __builtin_bit_cast(NativeBits, x); }
MACROSTEP_INLINE Native from_bits(NativeBits x) { return __builtin_bit_cast(Native, x); }
MACROSTEP_INLINE unsigned long long bits_of(double x) {
  return __builtin_bit_cast(unsigned long long, x);
}
MACROSTEP_JOIN_UNARY(to_bits)
MACROSTEP_JOIN_UNARY(from_bits)

// The overloads for double serve the set-up of a member, which is scalar.
MACROSTEP_INLINE double select(bool mask, double a, double b) { return mask ? a : b; }
MACROSTEP_INLINE Native select(NativeMask mask, Native a, Native b) { return mask ? a : b; }
template <class M, class N, class H, class T>
MACROSTEP_INLINE Join<H, T> select(Join<M, N> mask, Join<H, T> a, Join<H, T> b) {
  return {select(mask.head, a.head, b.head), select(mask.tail, a.tail, b.tail)};
}

// Single instructions, which give `b` when either is NaN.
MACROSTEP_INLINE Native larger(Native a, Native b) { return a > b ? a : b; }
MACROSTEP_INLINE Native smaller(Native a, Native b) { return a < b ? a : b; }
MACROSTEP_JOIN_BINARY(larger)
MACROSTEP_JOIN_BINARY(smaller)

// A bit for each lane that is set.
MACROSTEP_INLINE unsigned lanes_set(NativeMask mask) {
#if defined(__x86_64__) && MACROSTEP_VECTOR_BYTES == 64
  using Ints = int __attribute__((vector_size(64)));
  using Longs = long long __attribute__((vector_size(64)));
  return sizeof(Scalar) == 8 ? __builtin_ia32_cvtq2mask512(__builtin_bit_cast(Longs, mask))
                             : __builtin_ia32_cvtd2mask512(__builtin_bit_cast(Ints, mask));
#elif defined(__x86_64__)
  using Floats = float __attribute__((vector_size(MACROSTEP_VECTOR_BYTES)));
  using Doubles = double __attribute__((vector_size(MACROSTEP_VECTOR_BYTES)));
#if MACROSTEP_VECTOR_BYTES == 32
  return sizeof(Scalar) == 8 ? __builtin_ia32_movmskpd256(__builtin_bit_cast(Doubles, mask))
                             : __builtin_ia32_movmskps256(__builtin_bit_cast(Floats, mask));
#else
  return sizeof(Scalar) == 8 ? __builtin_ia32_movmskpd(__builtin_bit_cast(Doubles, mask))
                             : __builtin_ia32_movmskps(__builtin_bit_cast(Floats, mask));
#endif
#else
  unsigned bits = 0;
  for (int lane = 0; lane < kNativeLanes; ++lane) bits |= (mask[lane] != 0 ? 1U : 0U) << lane;
  return bits;
#endif
}

MACROSTEP_INLINE NativeMask merged(NativeMask mask) { return mask; }
template <class H, class T>
MACROSTEP_INLINE NativeMask merged(Join<H, T> mask) {
  return mask.head | merged(mask.tail);
}

MACROSTEP_INLINE bool any(Mask mask) { return lanes_set(merged(mask)) != 0; }

template <class Visit>
MACROSTEP_INLINE void for_each_lane(Mask mask, Visit visit) {
  NativeMask vectors[MACROSTEP_VECTORS];
  __builtin_memcpy(vectors, &mask, sizeof mask);
  MACROSTEP_NO_UNROLL
  for (int v = 0; v < MACROSTEP_VECTORS; ++v) {
    for (unsigned bits = lanes_set(vectors[v]); bits != 0; bits &= bits - 1) {
      visit(v * kNativeLanes + __builtin_ctz(bits));
    }
  }
}

MACROSTEP_INLINE Scalar get(const Real& x, int lane) {
  Scalar value;
  __builtin_memcpy(&value, reinterpret_cast<const char*>(&x) + lane * sizeof value, sizeof value);
  return value;
}

MACROSTEP_INLINE void set(Real& x, int lane, Scalar value) {
  __builtin_memcpy(reinterpret_cast<char*>(&x) + lane * sizeof value, &value, sizeof value);
}

}  // namespace macrostep::kernel
