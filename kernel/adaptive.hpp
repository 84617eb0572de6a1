#pragma once

#include "controller.hpp"
#include "hazards.hpp"
#include "member.hpp"
#include "rest.hpp"
#include "scale.hpp"
#include "stepper.hpp"
#include "switches.hpp"

namespace macrostep::kernel {

// Drives a Stepper (see stepper.hpp) by a tolerance. Every lane has its own time and step, and all
// that a lane computes is independent of the others: `any` only skips work that no lane needs.
template <class Model, class Stepper>
class Adaptive {
 public:
  using State = typename Model::State;

  // Starts a member in an idle lane. False if it has ended already.
  MACROSTEP_INLINE bool admit(const Launch& launch, int lane, Index member) {
    MACROSTEP_UNROLL
    for (Real& counter : work_) set(counter, lane, 0);
    if constexpr (Model::kFollowsScale) scale_.open(lane);
    return begin(launch, lane, member);
  }

  MACROSTEP_INLINE bool is_busy() const { return any(phase_ != real(kIdle)); }

  // Attempts one step in every lane, and returns about the right-hand sides that each took.
  // Calls `on_idle(lane)` for each member that ends.
  template <class OnIdle>
  MACROSTEP_INLINE Index advance(const Launch& launch, Index /*budget*/, OnIdle on_idle) {
    model_.bind_shared(launch);
    const Mask busy = phase_ != real(kIdle);
    const Real left = clock_.until(Clock::at(span(launch)));

    Step step;
    step.t = now(launch);
    if (any(busy & (phase_ != real(kRunning)))) start(launch, step.t, left);
    h_ = smaller(h_, real(static_cast<Scalar>(launch.max_dt)));
    if constexpr (kMayDampGrowth)
      h_ = smaller(h_, scale_.longest_step(Clock::at(span(launch)).high, left));
    // A rejection shrinks the step by more than this stretch, so the last step cannot loop.
    step.h = select(real(1.05) * h_ >= left, left, h_);
    const Mask regrows =
        kSwitches ? step_to_switch(launch, step, busy) : step_on(launch, step, busy);
    end_members(launch, step, busy, regrows, on_idle);
    return static_cast<Index>(get(step.evaluations, 0));
  }

 private:
  using Step = typename Stepper::Step;
  using Cut = typename Switches<Model>::Cut;
  static constexpr bool kSwitches = Model::kSwitches > 0;
  static constexpr bool kTraces = Model::kSwitches > Model::kTimed;

  // The phases of a lane.
  static constexpr Scalar kIdle = 0;
  static constexpr Scalar kFresh = 1;
  static constexpr Scalar kRunning = 2;
  static constexpr Scalar kSwitched = 3;
  static constexpr Scalar kComplete = 4;
  static constexpr Scalar kSpoilt = 5;  // a saved value was not finite

  static MACROSTEP_INLINE double span(const Launch& launch) {
    return launch.elapsed[launch.saves - 1];
  }
  static MACROSTEP_INLINE GivenAtol given_atol(const Launch& launch) {
    return {static_cast<const Scalar*>(launch.method_scalars)};
  }
  static MACROSTEP_INLINE Real rtol(const Launch& launch) {
    return real(static_cast<Scalar>(launch.rtol));
  }
  MACROSTEP_INLINE Real now(const Launch& launch) const {
    return real(static_cast<Scalar>(launch.start)) + clock_.high;
  }
  MACROSTEP_INLINE auto tolerance(const Launch& launch) const {
    if constexpr (Model::kFollowsScale) {
      return Tolerance<const State&>{rtol(launch), scale_.atol()};
    } else {
      return Tolerance<GivenAtol>{rtol(launch), given_atol(launch)};
    }
  }

  // Puts a member at its start, for its first run or a later one.
  MACROSTEP_INLINE bool begin(const Launch& launch, int lane, Index member) {
    records_[lane].open(member);
    model_.set_up(launch, member, lane, u_);
    clock_.set_lane(lane, 0);
    if (!is_finite(u_, lane)) return finish(launch, lane, kInvalid);
    if (launch.elapsed[0] == 0) records_[lane].save(launch, u_, lane);
    set(phase_, lane, kFresh);
    return await_save(launch, lane) || finish(launch, lane, kOk);
  }

  // Prepares the lanes that are at their start, or just past a switch.
  MACROSTEP_INLINE void start(const Launch& launch, Real t, Real left) {
    const Mask fresh = phase_ == real(kFresh);
    const Mask starts = fresh | (phase_ == real(kSwitched));
    if (any(fresh)) {
      if constexpr (Model::kFollowsScale)
        scale_.start(fresh, {rtol(launch), given_atol(launch)}, u_, launch.elapsed[0] == 0);
      if constexpr (kMayDampGrowth) rest_.start(fresh, given_atol(launch), u_);
      if constexpr (kSwitches) {
        switches_.forget(model_, fresh);
        switches_.settle(model_, {fresh, t}, u_, tolerance(launch).units(u_));
        was_nonfinite_ = was_nonfinite_ & !fresh;
      }
    }
    const State slope = model_(t, u_);
    const Real first_h = controller_.first_step(tolerance(launch), u_, slope, left, kMayDampGrowth);
    h_ = select(fresh, first_h, h_);
    controller_.start(starts);
    stepper_.start(starts, slope);
    hazards_.start(model_, starts, t, u_);
    work_[kEvaluations] = work_[kEvaluations] + ones(starts);
    phase_ = select(starts, real(kRunning), phase_);
  }

  // The step of a model with no switches. Returns the lanes of `OwnScale::follow`.
  MACROSTEP_INLINE Mask step_on(const Launch& launch, Step& step, Mask busy) {
    stepper_.attempt(step, model_, tolerance(launch), u_, busy, clock_.until(next_save_));
    const Mask accepted = judge(launch, step, step.h, step.u, busy);
    return take(launch, step, step.h, step.u, accepted);
  }

  MACROSTEP_INLINE Mask step_to_switch(const Launch& launch, Step& step, Mask busy) {
    if constexpr (kSwitches) {
      // A switch in time shortens the step. One that is at hand makes it needless.
      Cut timed;
      Clock switch_time = clock_;
      if constexpr (Model::kTimed > 0)
        switch_time = switches_.find_in_time(timed, model_, launch.start, step.t, step.h, busy);
      const Real distance = clock_.until(switch_time);
      const Mask is_due = timed.happens & (distance <= step.h);
      const Mask is_at_hand = is_due & !clock_.resolves(distance);
      const Mask moves = busy & !is_at_hand;
      const Real planned = h_;
      step.h = select(is_due & moves, distance, step.h);

      // A held branch may be undefined beyond its switch. The next attempt then holds none.
      const auto held = model_.mode;
      if constexpr (kTraces) switches_.release(model_, was_nonfinite_);
      stepper_.attempt(step, model_, tolerance(launch), u_, moves,
                       kTraces ? real(0) : clock_.until(next_save_));
      model_.mode = held;

      Cut cut;
      Real length = step.h;
      State end = step.u;
      if constexpr (kTraces) {
        const auto dense = stepper_.dense_output(step, u_);
        const Real theta = switches_.find_along(cut, model_, step.t, step.h, dense,
                                                moves & (step.error <= real(1)));
        length = theta * step.h;
        end.assign_where(cut.happens, dense.at(theta));
        if (any(cut.happens))
          step.error =
              select(cut.happens, error_up_to(step, theta, tolerance(launch), u_, end), step.error);
      }
      const Mask accepted = judge(launch, step, length, end, moves);
      was_nonfinite_ = moves & !is_finite(step.error);
      const Mask regrows = take(launch, step, length, end, accepted);

      cut.happens = cut.happens & accepted;
      const Mask lands = is_at_hand | (is_due & accepted & !cut.happens & (step.h == distance));
      if (!any(lands | cut.happens)) return regrows;
      // A step that was cut must not grow back into one that was rejected, which would never end.
      h_ = select(cut.happens & (real(10) * length < step.h), smaller(h_, step.h), h_);
      h_ = select(is_at_hand, planned, select(lands, larger(planned, h_), h_));
      clock_.assign_where(lands & moves, switch_time);
      cut.assign_where(lands, timed);
      // The dense output is as good as the tolerance of the whole step.
      const State size = State::of(
          [&](int i) { return select(moves, larger(abs(step.u[i]), abs(u_[i])), u_[i]); });
      switches_.settle(model_, cut, u_, tolerance(launch).units(size));
      phase_ = select(cut.happens & (phase_ == real(kRunning)), real(kSwitched), phase_);
      return regrows;
    }
    return Mask{};
  }

  // Decides on the part of a step that has this length and end, and on the size of the next.
  MACROSTEP_INLINE Mask judge(const Launch& launch, Step& step, Real length, const State& end,
                              Mask moves) {
    if constexpr (kMayDampGrowth) step.error = larger(rest_.error(step, u_, moves), step.error);
    if constexpr (Hazards<Model>::kHasAny) {
      step.error =
          hazards_.judge(model_, tolerance(launch), step.t, length, end, step.error,
                         moves & (step.error <= real(1)), static_cast<Scalar>(span(launch)));
    }
    const Mask accepted = moves & (step.error <= real(1));
    h_ = stepper_.conclude(step, accepted, controller_.next(step.h, step.error, accepted));
    work_[kSteps] = work_[kSteps] + ones(accepted);
    work_[kRejections] = work_[kRejections] + ones(!accepted);
    work_[kEvaluations] = work_[kEvaluations] + step.evaluations;
    work_[kStiffSteps] = work_[kStiffSteps] + ones(accepted & step.is_stiff);
    return accepted;
  }

  MACROSTEP_INLINE Mask take(const Launch& launch, const Step& step, Real length, const State& end,
                             Mask accepted) {
    save_within(launch, step, length, accepted);
    clock_.add(select(accepted, length, real(0)));
    if constexpr (Model::kFollowsScale) {
      const State from = u_;
      u_.assign_where(accepted, end);
      return scale_.follow(
          model_, {now(launch), clock_.high, length, work_[kSteps], from, u_, step.self_rates()},
          accepted);
    }
    u_.assign_where(accepted, end);
    return Mask{};
  }

  // Saves at every saved time within `length` of the step, by dense output short of its end.
  MACROSTEP_INLINE void save_within(const Launch& launch, const Step& step, Real length,
                                    Mask accepted) {
    for (;;) {
      const Real ahead = clock_.until(next_save_);
      const Mask due = accepted & (phase_ == real(kRunning)) & (ahead <= length);
      if (!any(due)) return;
      const Mask inside = due & (ahead < step.h);
      State value = step.u;
      if (any(inside)) {
        value.assign_where(inside, stepper_.interpolate(step, model_, u_, ahead / step.h));
        work_[kEvaluations] =
            work_[kEvaluations] + ones(inside) * stepper_.interpolation_cost(step);
      }
      if constexpr (Model::kFollowsScale) scale_.see_saved(due, value);
      for_each_lane(due, [&](int lane) { save(launch, value, lane); });
    }
  }

  // Out of line, or the compiler spills the stages of every step for it.
  MACROSTEP_STAGE void save(const Launch& launch, const State& value, int lane) {
    if (!is_finite(value, lane)) return set(phase_, lane, kSpoilt);
    records_[lane].save(launch, value, lane);
    if (!await_save(launch, lane)) set(phase_, lane, kComplete);
  }

  MACROSTEP_INLINE bool await_save(const Launch& launch, int lane) {
    if (records_[lane].is_complete(launch)) return false;
    next_save_.set_lane(lane, launch.elapsed[records_[lane].saved()]);
    return true;
  }

  template <class OnIdle>
  MACROSTEP_INLINE void end_members(const Launch& launch, const Step& step, Mask busy, Mask regrows,
                                    OnIdle on_idle) {
    const Real attempts = work_[kSteps] + work_[kRejections];
    const Real most = real(static_cast<Scalar>(launch.max_steps));
    Mask exhausted = attempts >= most;
    if constexpr (Model::kFollowsScale)
      exhausted = exhausted | scale_.is_over_budget(attempts, most);
    const Mask ended =
        busy & ((phase_ >= real(kComplete)) | exhausted | !clock_.resolves(h_) | regrows);
    if (!any(ended)) return;

    Real outcome = select(is_finite(step.error), real(kStepUnderflow), real(kNonfinite));
    outcome = select(exhausted, real(kMaxSteps), outcome);
    outcome = select(phase_ == real(kSpoilt), real(kNonfinite), outcome);
    outcome = select(phase_ == real(kComplete), real(kOk), outcome);
    outcome = select(regrows, real(kPending), outcome);
    if constexpr (Model::kFollowsScale) {
      const Mask again = scale_.choose_reruns(model_, now(launch), clock_.high, u_,
                                              ended & (outcome != real(kMaxSteps)),
                                              ended & (outcome > real(kOk)), regrows, attempts);
      outcome = select(again, real(kPending), outcome);
    }
    for_each_lane(ended, [&](int lane) {
      const auto own = static_cast<Outcome>(static_cast<int>(get(outcome, lane)));
      if (Model::kFollowsScale && own == kPending) return rerun(launch, lane);
      finish(launch, lane, own);
      on_idle(lane);
    });
  }

  MACROSTEP_STAGE void rerun(const Launch& launch, int lane) {
    begin(launch, lane, records_[lane].member());
  }

  MACROSTEP_INLINE bool finish(const Launch& launch, int lane, Outcome outcome) {
    const Record& record = records_[lane];
    MACROSTEP_UNROLL
    for (int counter = 0; counter < kCounters; ++counter)
      record.count(launch, counter, static_cast<Index>(get(work_[counter], lane)));
    Index doubt = 0;
    if constexpr (Model::kFollowsScale) doubt = static_cast<Index>(scale_.doubt(lane));
    record.note(launch, doubt, double{get(clock_.high, lane)} + get(clock_.low, lane));
    record.close(launch, Model::kStates, outcome);
    set(phase_, lane, kIdle);
    return false;
  }

  static constexpr bool kMayDampGrowth = Model::kFollowsScale && Stepper::kIsImplicit;

  Model model_;
  Stepper stepper_;
  Controller<Stepper::kErrorOrder> controller_;
  IfUsed<kSwitches, Switches<Model>> switches_;
  IfUsed<Model::kFollowsScale, OwnScale<Model>> scale_;
  IfUsed<kMayDampGrowth, RestWatch<Model::kStates>> rest_;
  Hazards<Model> hazards_;
  State u_;
  Real h_;
  Clock clock_;
  Clock next_save_;
  Real phase_;
  Mask was_nonfinite_;    // the last attempt
  Real work_[kCounters];  // exact up to 2^24 in float32, where the host caps max_steps
  Record records_[kLanes];
};

}  // namespace macrostep::kernel
