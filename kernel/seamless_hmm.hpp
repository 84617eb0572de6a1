#pragma once

#include "fixed_step.hpp"

namespace macrostep::kernel {

// The seamless heterogeneous multiscale method (E, 2003), which needs no split into fast and slow.
struct SeamlessHmm : LandsByMacroStep {
  // All states take the micro steps; the macro step starts again from u, with the mean slope.
  template <class Model, class State>
  static MACROSTEP_INLINE void step(const Model& f, State& u, Real t, Real span,
                                    const Burst& burst) {
    State v = u;
    State mean{};
    for (int m = 0; m <= burst.steps; ++m) {
      const State k = f(t + burst.length(m), v);
      mean += burst.weight(m) * k;
      v += burst.dt * k;
    }
    u += span * mean;
  }
};

}  // namespace macrostep::kernel
