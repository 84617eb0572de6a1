#pragma once

// Unrolled loops over a small model's states keep them in registers; a large model's would only
// slow the compiler.
#if MACROSTEP_UNROLL_STATES
#define MACROSTEP_EACH MACROSTEP_UNROLL
#else
#define MACROSTEP_EACH MACROSTEP_NO_UNROLL
#endif

// For a loop that most steps skip. On a GPU it must unroll too, or its vectors leave the registers.
#ifdef MACROSTEP_VECTORS
#define MACROSTEP_EACH_SELDOM MACROSTEP_NO_UNROLL
#else
#define MACROSTEP_EACH_SELDOM MACROSTEP_EACH
#endif

// Follows the name of a Vector that is about to be filled, which a workspace then does not clear.
#ifndef MACROSTEP_UNSET
#define MACROSTEP_UNSET
#endif

namespace macrostep::kernel {

template <bool kIsFirst, class First, class Second>
struct Conditional {
  using Type = First;
};
template <class First, class Second>
struct Conditional<false, First, Second> {
  using Type = Second;
};
template <bool kIsFirst, class First, class Second>
using Either = typename Conditional<kIsFirst, First, Second>::Type;

// T, or an empty type where the model has no use for it, and so keeps no register for it.
struct Unused {};
template <bool kIsUsed, class T>
using IfUsed = Either<kIsUsed, T, Unused>;

#if MACROSTEP_UNROLL_STATES || defined(MACROSTEP_VECTORS)
template <int kSize>
using Components = Real[kSize];
#else
template <int kSize>
using Components = Either<kIsInWorkspace<kSize>, WorkspaceArray<kSize>, LocalArray<kSize>>;
#endif

// The temporaries of generated loops.
template <class T, int kSize>
using Array = Either<sizeof(T) == sizeof(Real), Components<kSize>, T[kSize]>;

template <int kSize>
struct Vector {
  // `factor * vector`, left unevaluated so that `u += dt * k` is one pass over the states.
  struct Scaled {
    Real factor;
    const Vector& vector;
  };

  Components<(kSize > 0 ? kSize : 1)> at;

  // The vector of f(0), f(1), ...
  template <class F>
  static MACROSTEP_INLINE Vector of(F f) {
    Vector v MACROSTEP_UNSET;
    v.fill(f);
    return v;
  }

  // These two spare the copy that an assignment makes of a large vector. f(i) may read component i.
  template <class F>
  MACROSTEP_INLINE void fill(F f) {
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) at[i] = f(i);
  }

  // Becomes make(), which must not read it.
  template <class Make>
  MACROSTEP_INLINE void receive(Make make) {
#if defined(MACROSTEP_VECTORS) && !MACROSTEP_UNROLL_STATES
    new (this) Vector(make());
#else
    *this = make();
#endif
  }
  static void* operator new(decltype(sizeof 0) /*bytes*/, Vector* place) { return place; }

  MACROSTEP_INLINE Real& operator[](int i) { return at[i]; }
  MACROSTEP_INLINE const Real& operator[](int i) const { return at[i]; }

  MACROSTEP_INLINE void operator+=(const Scaled& b) {
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) at[i] = at[i] + b.factor * b.vector[i];
  }

  MACROSTEP_INLINE void assign_where(Mask mask, const Vector& b) {
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) at[i] = select(mask, b[i], at[i]);
  }

  friend MACROSTEP_INLINE Scaled operator*(Real factor, const Vector& v) { return {factor, v}; }
  friend MACROSTEP_INLINE Vector operator+(const Vector& a, const Scaled& b) {
    return of([&](int i) { return a[i] + b.factor * b.vector[i]; });
  }
  friend MACROSTEP_INLINE Vector operator-(const Vector& a, const Vector& b) {
    return of([&](int i) { return a[i] - b[i]; });
  }

  // The sum of the magnitudes: not finite if any component is not.
  MACROSTEP_INLINE Real size() const {
    Real sum = real(0);
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) sum = sum + abs(at[i]);
    return sum;
  }
};

// Component i of `sum` + weights[0]*k[0] + ... + weights[count - 1]*k[count - 1].
template <int kSize, int kStages>
MACROSTEP_INLINE Real combine(Real sum, const double (&weights)[kStages], const Vector<kSize>* k,
                              int count, int i) {
  MACROSTEP_UNROLL
  for (int j = 0; j < kStages; ++j) {
    if (j < count && weights[j] != 0) sum = sum + real(weights[j]) * k[j][i];
  }
  return sum;
}

// The same with nothing to add to; weights[0] is not 0.
template <int kSize, int kStages>
MACROSTEP_INLINE Real combine(const double (&weights)[kStages], const Vector<kSize>* k, int count,
                              int i) {
  return combine(real(-0.0), weights, k, count, i);  // adding to -0 is free
}

}  // namespace macrostep::kernel
