#pragma once

#include "functions.hpp"
#include "launch.hpp"

namespace macrostep::kernel {

// The time since the start, as an unevaluated sum of two Reals. A float32 clock would otherwise
// drift, and stand still under the short steps of a late fast transition.
struct Clock {
  // Steps under this fraction of the elapsed time, or under kShortest, count as underflow.
  static constexpr Scalar kResolution = sizeof(Scalar) == 8 ? 1e-20 : 1e-13;
  static constexpr Scalar kShortest = sizeof(Scalar) == 8 ? 1e-300 : 1e-35;

  Real high;
  Real low;

  static MACROSTEP_INLINE Clock at(const Number& elapsed) {
    return {real(elapsed), real(rest_of(elapsed))};
  }

  MACROSTEP_INLINE void set_lane(int lane, const Number& elapsed) {
    set(high, lane, scalar(elapsed));
    set(low, lane, rest_of(elapsed));
  }
  MACROSTEP_INLINE void set_lane(int lane, double elapsed) { set_lane(lane, Number::of(elapsed)); }

  MACROSTEP_INLINE double of_lane(int lane) const {
    return double{get(high, lane)} + get(low, lane);
  }

  MACROSTEP_INLINE void assign_where(Mask where, const Clock& other) {
    high = select(where, other.high, high);
    low = select(where, other.low, low);
  }

  MACROSTEP_INLINE Real until(const Clock& later) const {
    return (later.high - high) + (later.low - low);
  }
  // How far off a time may be that is this instant, in a run that begins at `start`.
  MACROSTEP_INLINE Real rounding(const Number& start) const {
    return real(kSameInstant) * (high + abs(real(start)));
  }
  MACROSTEP_INLINE Mask resolves(Real h) const {
    return h > real(kResolution) * high + real(kShortest);
  }

  // Knuth's two-sum, then a renormalisation.
  MACROSTEP_INLINE void add(Real h) {
    const Real sum = high + h;
    const Real part = sum - high;
    const Real rest = ((high - (sum - part)) + (h - part)) + low;
    high = sum + rest;
    low = rest - (high - sum);
  }

  static MACROSTEP_INLINE Scalar rest_of(const Number& x) {
    return sizeof(Scalar) == 8 ? 0 : x.low;
  }
};

}  // namespace macrostep::kernel
