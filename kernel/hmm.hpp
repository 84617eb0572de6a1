#pragma once

#include "fixed_step.hpp"

namespace macrostep::kernel {

// The heterogeneous multiscale method (E and Engquist, 2003).
struct Hmm : LandsByMacroStep {
  template <class Model>
  static MACROSTEP_INLINE Real time_in_burst(Real t, const Burst& burst, int m) {
    return Model::kIsTimeFast ? t + burst.length(m) : t;
  }

  // The fast states relax with the slow ones held; the slow ones then take the mean slope.
  template <class Model, class State>
  static MACROSTEP_INLINE void step(const Model& f, State& u, Real t, Real span,
                                    const Burst& burst) {
    State mean{};
    for (int m = 0;; ++m) {
      const State k = f(time_in_burst<Model>(t, burst, m), u);
      mean += burst.weight(m) * k;
      if (m == burst.steps) break;
      u = State::of([&](int i) { return Model::is_fast(i) ? u[i] + burst.dt * k[i] : u[i]; });
    }
    u = State::of([&](int i) { return Model::is_fast(i) ? u[i] : u[i] + span * mean[i]; });
  }

  // The same with noise b*dW. The fast states take Euler-Maruyama steps. Averaging leaves a slow
  // state the diffusion of its mean b^2, for which it takes the draw of the last slope.
  template <class Model, class State>
  static MACROSTEP_INLINE void step(const Model& f, State& u, Real t, Real span, const Burst& burst,
                                    Draws<Model>& draws) {
    const Real root_dt = sqrt(burst.dt);
    State mean{};
    State diffusion{};
    for (int m = 0;; ++m) {
      const State k = f(time_in_burst<Model>(t, burst, m), u);
      const State b = f.amplitudes(time_in_burst<Model>(t, burst, m), u);
      const State xi = draws.next();
      const bool is_last = m == burst.steps;
      MACROSTEP_EACH
      for (int i = 0; i < Model::kStates; ++i) {
        if (Model::is_fast(i)) {
          if (is_last) continue;
          u[i] = u[i] + burst.dt * k[i];
          if (Model::is_noisy(i)) u[i] = u[i] + root_dt * b[i] * xi[i];
          continue;
        }
        mean[i] = mean[i] + burst.weight(m) * k[i];
        if (Model::is_noisy(i)) diffusion[i] = diffusion[i] + burst.weight(m) * b[i] * b[i];
        if (!is_last) continue;
        u[i] = u[i] + span * mean[i];
        if (Model::is_noisy(i)) u[i] = u[i] + sqrt(span * diffusion[i]) * xi[i];
      }
      if (is_last) break;
    }
    if constexpr (Draws<Model>::kIsWatched)
      draws.amplitudes = State::of([&](int i) { return sqrt(diffusion[i]); });
  }
};

}  // namespace macrostep::kernel
