#pragma once

#include "hazards.hpp"
#include "switches.hpp"

namespace macrostep::kernel {

// Takes a step with the branches held, and judges what is kept of it if it is cut. That comes from
// its dense output, which rests on stages beyond the cut, where a held branch may do anything; and
// the step's own estimate vouches for its end alone.
template <class Model>
class HeldStep {
 public:
  using State = typename Model::State;

  // For a new run of a member.
  MACROSTEP_INLINE void forget(Mask fresh) { was_nonfinite_ = was_nonfinite_ & !fresh; }
  // And after each switch.
  MACROSTEP_INLINE void start(Mask where) { has_been_nonfinite_ = has_been_nonfinite_ & !where; }

  // A held branch may be undefined at its switch or beyond. The next attempt then holds none, and
  // nor does the step that lands on a switch in time.
  template <class Attempt>
  MACROSTEP_INLINE void attempt(Model& f, Attempt attempt) const {
    const auto held = f.mode;
    Switches<Model>::release(f, has_been_nonfinite_, was_nonfinite_);
    attempt();
    f.mode = held;
  }

  MACROSTEP_INLINE void see_error(Mask moves, Real error) {
    was_nonfinite_ = moves & !is_finite(error);
    has_been_nonfinite_ = has_been_nonfinite_ | was_nonfinite_;
  }

  // Of a step that `is_cut` at theta, where it has come to `end`. Raises its error, and returns the
  // lanes that must take it again, as far as `retaken` says.
  template <class Step, class Tolerance>
  MACROSTEP_INLINE Mask judge_cut(const Model& f, Step& step, Mask is_cut, Real theta,
                                  const DenseOutput<Model::kStates>& dense, const State& end,
                                  const Tolerance& tolerance) const {
    // A step that held no branch may have passed a kink, wherever it is cut.
    const Mask is_checked = (theta * real(kPastTheCut * kPastTheCut) < real(1)) | was_nonfinite_;
    const State defect = dense.slope_at(theta) + (-step.h) * f(step.t + theta * step.h, end);
    const Mask is_retaken =
        is_cut & is_checked &
        (theta * tolerance.largest(defect, dense.start, end) > real(kMostDefect));
    step.evaluations = step.evaluations + ones(is_cut);
    step.error = select(is_cut, error_up_to(step, theta, tolerance, dense.start, end), step.error);
    step.error = select(is_retaken, real(kRejects), step.error);
    return is_retaken;
  }

  // In place of a step of h, of which `length` was kept.
  static MACROSTEP_INLINE Real retaken(Real h, Real length) {
    return larger(real(kPastTheCut) * length, real(kLeastRetaken) * h);
  }

  // Whether the branch that `lands` on a switch at t has a pole there, with more than the tolerance
  // of its area nearer to that than floats can get.
  template <class Tolerance>
  MACROSTEP_STAGE Mask ends_in_pole(const Model& f, Mask lands, Real t, const State& u,
                                    const Tolerance& tolerance) const {
    lands = lands & has_been_nonfinite_;
    if (!any(lands)) return lands;
    return lands & (rounding(t) * tolerance.largest(f(t - rounding(t), u), u, u) > real(1));
  }

 private:
  // A step that is taken again goes this many times as far as its cut, which then needs no check.
  static constexpr Scalar kPastTheCut = 1.1;
  // A dense output that is off may put the cut far too early.
  static constexpr Scalar kLeastRetaken = 1e-3;
  // An error that grows as theta^5, as a quartic's does, is a fifth of theta times its slope.
  static constexpr Scalar kMostDefect = 5;

  // A held branch may run far beyond its switch, and the tolerance with it. What is kept must meet
  // the tolerance of its own end, with its share of the error and of the rounding.
  template <class Step, class Tolerance>
  static MACROSTEP_INLINE Real error_up_to(const Step& step, Real theta, const Tolerance& tolerance,
                                           const State& u, const State& end) {
    const Real error = larger(smaller(real(100 * kEpsilon) / tolerance.rtol, real(1)), step.error);
    const Real excess = tolerance.norm(tolerance.units(step.u), u, end);
    return select(excess > real(2), larger(theta * excess * error, step.error), step.error);
  }

  Mask was_nonfinite_;       // the last attempt
  Mask has_been_nonfinite_;  // any since the last start
};

}  // namespace macrostep::kernel
