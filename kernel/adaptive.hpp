#pragma once

#include "clock.hpp"
#include "controller.hpp"
#include "member.hpp"

namespace macrostep::kernel {

// One attempt at a step. A stepper's Step extends this with what its dense output needs.
template <class State>
struct Trial {
  Real t;
  Real h;  // the stepper may shorten it
  State u;
  Real error;  // in units of the tolerance; NaN rejects the step too
  Real evaluations;
  Mask is_stiff;
};

// Drives a Stepper by a tolerance. Every lane has its own time and step, and all that a lane
// computes is independent of the others: `any` only skips work that no lane needs.
//
// A Stepper offers `start`, `attempt`, `interpolate` and `conclude`; see rosenbrock.hpp.
template <class Model, class Stepper>
class Adaptive {
 public:
  using State = typename Model::State;

  // Starts a member in an idle lane. False if it has ended already.
  MACROSTEP_INLINE bool admit(const Launch& launch, int lane, Index member) {
    records_[lane].open(member);
    model_.set_up(launch, member, lane, u_);
    clock_.set_lane(lane, 0);
    MACROSTEP_UNROLL
    for (Real& counter : work_) set(counter, lane, 0);
    if (!is_finite(u_, lane)) return finish(launch, lane, kInvalid);
    if (launch.elapsed[0] == 0) records_[lane].save(launch, u_, lane);
    set(phase_, lane, kFresh);
    return await_save(launch, lane);
  }

  MACROSTEP_INLINE bool is_busy() const { return any(phase_ != real(kIdle)); }

  // Attempts one step in every lane, and returns about the right-hand sides that each took.
  // Calls `on_idle(lane)` for each member that ends.
  template <class OnIdle>
  MACROSTEP_INLINE Index advance(const Launch& launch, Index /*budget*/, OnIdle on_idle) {
    model_.share(launch);
    const Tolerance tolerance(launch);
    const Mask busy = phase_ != real(kIdle);
    const Real left = clock_.until(Clock::at(launch.elapsed[launch.saves - 1]));

    typename Stepper::Step step;
    step.t = real(static_cast<Scalar>(launch.start)) + clock_.high;
    if (any(phase_ == real(kFresh))) start(tolerance, step.t, left);
    h_ = smaller(h_, real(static_cast<Scalar>(launch.max_dt)));
    // A rejection shrinks the step by more than this stretch, so the last step cannot loop.
    step.h = select(real(1.05) * h_ >= left, left, h_);
    stepper_.attempt(step, model_, tolerance, u_, busy, clock_.until(next_save_));

    const Mask accepted = busy & (step.error <= real(1));
    h_ = stepper_.conclude(step, accepted, controller_.next(step.h, step.error, accepted));
    work_[kSteps] = work_[kSteps] + ones(accepted);
    work_[kRejections] = work_[kRejections] + ones(!accepted);
    work_[kEvaluations] = work_[kEvaluations] + step.evaluations;
    work_[kStiffSteps] = work_[kStiffSteps] + ones(accepted & step.is_stiff);

    save_within(launch, step, accepted);
    u_.assign_where(accepted, step.u);
    clock_.add(select(accepted, step.h, real(0)));

    const Mask exhausted =
        work_[kSteps] + work_[kRejections] >= real(static_cast<Scalar>(launch.max_steps));
    const Mask ended = busy & ((phase_ == real(kIdle)) | exhausted | !clock_.resolves(h_));
    if (any(ended)) {
      const Real failure =
          select(exhausted, real(kMaxSteps),
                 select(is_finite(step.error), real(kStepUnderflow), real(kNonfinite)));
      for_each_lane(ended, [&](int lane) {
        if (get(phase_, lane) != kIdle)
          finish(launch, lane, static_cast<Outcome>(static_cast<int>(get(failure, lane))));
        on_idle(lane);
      });
    }
    return static_cast<Index>(get(step.evaluations, 0));
  }

 private:
  // The phases of a lane.
  static constexpr Scalar kIdle = 0;
  static constexpr Scalar kFresh = 1;
  static constexpr Scalar kRunning = 2;

  MACROSTEP_INLINE void start(const Tolerance& tolerance, Real t, Real span) {
    const Mask fresh = phase_ == real(kFresh);
    const State slope = model_(t, u_);
    h_ = select(fresh, controller_.start(fresh, tolerance, u_, slope, span), h_);
    stepper_.start(fresh, slope);
    work_[kEvaluations] = work_[kEvaluations] + ones(fresh);
    phase_ = select(fresh, real(kRunning), phase_);
  }

  // Saves at every saved time that the step has passed, by dense output short of its end.
  MACROSTEP_INLINE void save_within(const Launch& launch, const typename Stepper::Step& step,
                                    Mask accepted) {
    for (;;) {
      const Real ahead = clock_.until(next_save_);
      const Mask due = accepted & (phase_ != real(kIdle)) & (ahead <= step.h);
      if (!any(due)) return;
      const Mask inside = due & (ahead < step.h);
      State value = step.u;
      if (any(inside)) {
        value.assign_where(inside, stepper_.interpolate(step, model_, u_, ahead / step.h));
        work_[kEvaluations] =
            work_[kEvaluations] + ones(inside) * stepper_.interpolation_cost(step);
      }
      for_each_lane(due, [&](int lane) {
        if (!is_finite(value, lane)) return void(finish(launch, lane, kNonfinite));
        records_[lane].save(launch, value, lane);
        await_save(launch, lane);
      });
    }
  }

  MACROSTEP_INLINE bool await_save(const Launch& launch, int lane) {
    if (records_[lane].is_complete(launch)) return finish(launch, lane, kOk);
    next_save_.set_lane(lane, launch.elapsed[records_[lane].saved()]);
    return true;
  }

  MACROSTEP_INLINE bool finish(const Launch& launch, int lane, Outcome outcome) {
    MACROSTEP_UNROLL
    for (int counter = 0; counter < kCounters; ++counter) {
      records_[lane].count(launch, static_cast<Counter>(counter),
                           static_cast<Index>(get(work_[counter], lane)));
    }
    records_[lane].close(launch, Model::kStates, outcome);
    set(phase_, lane, kIdle);
    return false;
  }

  Model model_;
  Stepper stepper_;
  Controller controller_;
  State u_;
  Real h_;
  Clock clock_;
  Clock next_save_;
  Real phase_;
  Real work_[kCounters];  // exact up to 2^24 in float32, where the host caps max_steps
  Record records_[kLanes];
};

}  // namespace macrostep::kernel
