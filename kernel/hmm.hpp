#pragma once

#include "fixed_step.hpp"

namespace macrostep::kernel {

// The heterogeneous multiscale method (E and Engquist, 2003).
struct Hmm : LandsByMacroStep {
  // The fast states relax with the slow ones and t held; the slow ones then take the mean slope.
  template <class Model, class State>
  static MACROSTEP_INLINE void step(const Model& f, State& u, Real t, Real span,
                                    const Burst& burst) {
    State mean{};
    for (int m = 0;; ++m) {
      const State k = f(t, u);
      mean += burst.weight(m) * k;
      if (m == burst.steps) break;
      u = State::of([&](int i) { return Model::is_fast(i) ? u[i] + burst.dt * k[i] : u[i]; });
    }
    u = State::of([&](int i) { return Model::is_fast(i) ? u[i] : u[i] + span * mean[i]; });
  }
};

}  // namespace macrostep::kernel
