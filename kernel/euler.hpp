#pragma once

#include "fixed_step.hpp"

namespace macrostep::kernel {

// The method of Euler and Maruyama, which resolves every scale. Its macro_dt is micro_dt.
struct Euler : LandsByMacroStep {
  static constexpr bool kTakesTinySteps = true;

  // u + h*F + sqrt(h)*b*xi, less u.
  template <class Model, class State, class Draws>
  static MACROSTEP_INLINE State increment(const Model& f, const State& u, Real t, Real h,
                                          Draws& draws) {
    const State k = f(t, u);
    if constexpr (Model::kHasNoise) {
      const State b = f.amplitudes(t, u);
      const State xi = draws.next();
      if constexpr (Draws::kIsWatched) draws.amplitudes = b;
      const Real root_h = sqrt(h);
      return State::of(
          [&](int i) { return Model::is_noisy(i) ? h * k[i] + root_h * b[i] * xi[i] : h * k[i]; });
    } else {
      return State::of([&](int i) { return h * k[i]; });
    }
  }
};

}  // namespace macrostep::kernel
