#pragma once

#include "fixed_step.hpp"

namespace macrostep::kernel {

// Projective integration (Gear and Kevrekidis, 2003), in the form that Maclean and Gottwald
// analyse: the macro step uses the slope after the last micro step.
struct Pi {
  static constexpr bool kTakesTinySteps = false;

  // Where the steps would be shorter than a burst, plain Euler steps cover the interval.
  static MACROSTEP_INLINE Landing land(double length, StepSizes sizes, int micro_steps) {
    const double burst = micro_steps * sizes.micro_dt;
    const double steps = steps_to_cover(length, sizes.macro_dt + burst);
    if (length / steps < burst) return {steps_to_cover(length, sizes.micro_dt), false};
    return {steps, true};
  }

  // One step of length `span`: M Euler micro steps, then the last slope carried over the rest.
  template <class Model, class State>
  static MACROSTEP_INLINE void step(const Model& f, State& u, Real t, Real span,
                                    const Burst& burst) {
    for (int m = 0; m < burst.steps; ++m) u += burst.dt * f(t + burst.length(m), u);
    const Real covered = burst.length(burst.steps);
    u += (span - covered) * f(t + covered, u);
  }
};

}  // namespace macrostep::kernel
