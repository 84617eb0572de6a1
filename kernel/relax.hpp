#pragma once

#include "functions.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// A burst of micro steps in which no net time passes: fast modes die and slow ones stay.
//
// Pairs of Euler steps, sized by the Chebyshev nodes of the fast rates, go forward by S in all.
// One step of second order goes back by S, and undoes their O(S^2) error too. It magnifies fast
// modes, so it stands in the middle, where they are small already and will be damped again.
struct Relaxation {
  Real short_dt;
  Real long_dt;
  Real pairs;         // 0 for no burst
  Real pairs_before;  // of the step back

  MACROSTEP_INLINE Real length() const { return pairs * (short_dt + long_dt); }
  // The mean of the micro steps, each weighted by its length.
  MACROSTEP_INLINE Real mean_dt() const {
    return long_dt - short_dt * ((long_dt - short_dt) / (long_dt + short_dt));
  }
  MACROSTEP_INLINE Real evaluations() const {
    return select(pairs > real(0), real(2) * pairs + real(2), real(0));
  }
};

// Lanes with fewer pairs than others idle first, where their steps of 0 can change nothing.
template <class Model, class State>
MACROSTEP_INLINE void damp(const Model& f, Real& t, State& u, const Relaxation& burst, Real pairs) {
  Scalar left = 0;
  while (any(pairs > real(left))) ++left;
  for (; left > 0; --left) {
    const Mask moves = pairs >= real(left);
    MACROSTEP_NO_UNROLL
    for (int half = 0; half < 2; ++half) {
      const Real dt = select(moves, half == 0 ? burst.short_dt : burst.long_dt, real(0));
      u += dt * f(t, u);
      t = t + dt;
    }
  }
}

template <class Model, class State>
MACROSTEP_STAGE State relax(const Model& f, const Relaxation& burst, Real t, const State& start) {
  const Mask bursts = burst.pairs > real(0);
  if (!any(bursts)) return start;
  const Real back = burst.length();

  State u = start;
  damp(f, t, u, burst, burst.pairs_before);
  const State k = f(t, u);
  u += -back * k;
  t = t - back;
  u += real(-0.5) * (back + burst.mean_dt()) * (f(t, u) - k);
  damp(f, t, u, burst, burst.pairs - burst.pairs_before);
  u.assign_where(!bursts, start);
  return u;
}

}  // namespace macrostep::kernel
