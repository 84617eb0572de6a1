#pragma once

#include "carry.hpp"
#include "dense_output.hpp"
#include "model.hpp"
#include "tolerance.hpp"

namespace macrostep::kernel {

// What a method with a tolerance offers `Adaptive`. Masks choose lanes; f is the Model, and u the
// state at the start of the step. A stepper knows nothing of saved times, switches or members.
//
//   kErrorOrder   the power of h by which its error estimate falls
//   kSelfRates    what it knows of the modes that grow
//   kIsProjective whether it has long steps only at a loose tolerance
//   kHandsOver    whether it offers has_turned_stiff(work, h, left): the lanes that a stiff method
//                 should take, given their counters, next step and time left
//   Step          a Trial, with `self_rates()`, the error vector as `estimate()`, and what the
//                 method's dense output needs
//   start(where, slope)
//       forgets the past, at a member's start and after a switch; `slope` is F there
//   attempt(step, f, tolerance, u, busy, to_save)
//       completes `step` from its t and h; the dense output must be good if to_save < h
//   interpolate(step, f, u, theta), interpolation_cost(step)
//       the state at t + theta*h, and the right-hand sides that it takes
//   dense_output(step, f, u)
//       the same as a polynomial, within the tolerance
//   conclude(step, accepted, next_h)
//       learns what became of the attempt, and returns the next step given the controller's
template <class State>
struct Trial {
  Real t;
  Real h;  // the stepper may shorten it
  State u;
  State lost;  // see carry.hpp
  Real error;  // in units of the tolerance; NaN rejects the step too
  Real evaluations;
  Mask is_stiff;
};

}  // namespace macrostep::kernel
