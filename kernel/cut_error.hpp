#pragma once

#include "dense_output.hpp"

// What is kept of a step that is cut at theta comes from its dense output. That rests on stages
// beyond the cut, where a held branch may do anything, and the step's estimate vouches for its end
// alone.
namespace macrostep::kernel {

// The error of the first theta of a step from u, which ends at `end`. A held branch may run far
// beyond its switch, and the tolerance with it. What is kept must meet the tolerance of its own
// end, with its share of the error and of the rounding.
template <class Step, class Tolerance, class State>
MACROSTEP_INLINE Real error_up_to(const Step& step, Real theta, const Tolerance& tolerance,
                                  const State& u, const State& end) {
  const Real error = larger(smaller(real(100 * kEpsilon) / tolerance.rtol, real(1)), step.error);
  const Real excess = tolerance.norm(tolerance.units(step.u), u, end);
  return select(excess > real(2), larger(theta * excess * error, step.error), step.error);
}

// A step that is taken again goes this many times as far as its cut, which it then needs no check
// to trust.
constexpr Scalar kPastTheCut = 1.1;

// Whether the dense output's slope at the cut is so far from the equations' that the step must be
// taken again. A step that `was_released` may have passed a kink, and is never trusted.
template <class Model, class Tolerance>
MACROSTEP_INLINE Mask has_defect(const Model& f, Real t, Real h, Real theta,
                                 const DenseOutput<Model::kStates>& dense,
                                 const typename Model::State& end, const Tolerance& tolerance,
                                 Mask was_released) {
  // An error that grows as theta^5, as a quartic's does, is a fifth of theta times its slope.
  constexpr Scalar kMostDefect = 5;
  const Mask is_early = theta * real(kPastTheCut * kPastTheCut) < real(1);
  const auto miss = dense.slope_at(theta) + (-h) * f(t + theta * h, end);
  return (is_early | was_released) &
         (theta * tolerance.largest(miss, dense.start, end) > real(kMostDefect));
}

// Whether the held branch has a pole at t, with more than the tolerance of its area nearer to that
// than floats can get.
template <class Model, class Tolerance>
MACROSTEP_STAGE Mask ends_in_pole(const Model& f, Real t, const typename Model::State& u,
                                  const Tolerance& tolerance) {
  return rounding(t) * tolerance.largest(f(t - rounding(t), u), u, u) > real(1);
}

}  // namespace macrostep::kernel
