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

// A state on its way through a burst. A micro step may be under a float32 ulp of a slow state, and
// losing those but not the step back would be a drift; so in float32 they are summed apart.
template <class State>
struct Excursion {
  const State& start;
  Real t;
  State u = start;
  IfUsed<sizeof(Scalar) == 4, State> moved{};

  MACROSTEP_INLINE void add(Real factor, const State& k) {
    if constexpr (sizeof(Scalar) == 8) {
      u += factor * k;
    } else {
      moved += factor * k;
      u = start + real(1) * moved;
    }
  }
};

// Lanes with fewer pairs than others idle first, where their steps of 0 can change nothing.
template <class Model, class State>
MACROSTEP_INLINE void damp(const Model& f, Excursion<State>& v, const Relaxation& burst,
                           Real pairs) {
  Scalar left = 0;
  while (any(pairs > real(left))) ++left;
  for (; left > 0; --left) {
    const Mask moves = pairs >= real(left);
    MACROSTEP_NO_UNROLL
    for (int half = 0; half < 2; ++half) {
      const Real dt = select(moves, half == 0 ? burst.short_dt : burst.long_dt, real(0));
      v.add(dt, f(v.t, v.u));
      v.t = v.t + dt;
    }
  }
}

template <class Model, class State>
MACROSTEP_STAGE State relax(const Model& f, const Relaxation& burst, Real t, const State& u) {
  const Mask bursts = burst.pairs > real(0);
  if (!any(bursts)) return u;
  const Real back = burst.length();

  Excursion<State> v{u, t};
  damp(f, v, burst, burst.pairs_before);
  const State k = f(v.t, v.u);
  v.add(-back, k);
  v.t = v.t - back;
  v.add(real(-0.5) * (back + burst.mean_dt()), f(v.t, v.u) - k);
  damp(f, v, burst, burst.pairs - burst.pairs_before);
  return State::of([&](int i) { return select(bursts, v.u[i], u[i]); });
}

}  // namespace macrostep::kernel
