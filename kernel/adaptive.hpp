#pragma once

#include "controller.hpp"
#include "error_scale.hpp"
#include "events.hpp"
#include "goal.hpp"
#include "hazards.hpp"
#include "headway.hpp"
#include "held_step.hpp"
#include "roster.hpp"
#include "singular_start.hpp"
#include "stepper.hpp"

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
    for (Real& counter : roster_.work) set(counter, lane, 0);
    scale_.open(lane);
    return begin(launch, lane, member);
  }

  MACROSTEP_INLINE bool is_busy() const { return any(roster_.phase != real(kIdle)); }

  // Attempts one step in every lane, and returns about the right-hand sides that each took.
  // Calls `on_idle(lane)` for each member that ends.
  template <class OnIdle>
  MACROSTEP_INLINE Index advance(const Launch& launch, Index /*budget*/, OnIdle on_idle) {
    model_.bind_shared(launch);
    const Mask busy = roster_.phase != real(kIdle);
    if (any(busy & (roster_.phase != real(kRunning)))) start(launch);
    const Real left = time_left(launch);

    Step step;
    step.t = now(launch);
    h_ = scale_.limit(launch, smaller(h_, real(launch.max_dt)), left);
    // A rejection shrinks the step by more than this stretch, so the last step cannot loop.
    step.h = select(real(1.05) * h_ >= left, left, h_);
    const Mask restarts =
        kSwitches || kEvents ? step_to_cut(launch, step, busy) : step_on(launch, step, busy);
    end_members(launch, step, busy, restarts, on_idle);
    return static_cast<Index>(get(step.evaluations, 0));
  }

  MACROSTEP_INLINE void prepare_checkpoint() {
    if constexpr (kFeatures) features_.shed();
  }

 private:
  using Step = typename Stepper::Step;
  using Scale = ErrorScale<Model, Stepper>;
  using Cut = typename Switches<Model>::Cut;
  static constexpr bool kSwitches = Model::kSwitches > 0;
  static constexpr bool kEvents = Model::kEvents > 0;
  static constexpr bool kFeatures = Model::kFeatures > 0;
  static constexpr bool kTraces = Model::kSwitches > Model::kTimed;
  static constexpr bool kMayStall = kTraces || Model::kGuards + Model::kMargins > 0;

  MACROSTEP_INLINE Real time_left(const Launch& launch) const {
    return clock_.until(Clock::at(launch.span));
  }
  MACROSTEP_INLINE Real now(const Launch& launch) const { return real(launch.start) + clock_.high; }
  MACROSTEP_INLINE auto tolerance(const Launch& launch) const { return scale_.tolerance(launch); }

  // The time until the dense output is next used.
  MACROSTEP_INLINE Real until_needed() const {
    return kTraces || kFeatures || Model::kInputsUseStates ? real(0)
                                                           : clock_.until(roster_.next_stop);
  }

  // Puts a member at its start, for its first run or a later one.
  MACROSTEP_INLINE bool begin(const Launch& launch, int lane, Index member) {
    roster_.records[lane].open(member);
    if constexpr (kEvents) events_.clear(model_, lane);
    model_.set_up(launch, member, lane, u_);
    clock_.set_lane(lane, 0);
    if (!is_finite(u_, lane)) return finish(launch, lane, kInvalid);
    if constexpr (kEvents) {
      if (!events_.open(launch, model_, member, lane)) return finish(launch, lane, kInvalid);
    } else {
      if constexpr (kSwitches && Model::kOutputs > 0) Switches<Model>::forget(model_, lane);
      roster_.records[lane].save_start(launch, model_, u_, lane);
    }
    set(roster_.phase, lane, kFresh);
    return roster_.await_stop(launch, lane) || finish(launch, lane, kOk);
  }

  // Prepares the lanes that are at their start, or just past a switch or a jump.
  MACROSTEP_INLINE void start(const Launch& launch) {
    const Real t = now(launch);
    const Mask fresh = roster_.is(kFresh);
    const Mask starts = fresh | roster_.is(kSwitched) | roster_.is(kJumped);
    if (any(fresh)) {
      scale_.start(launch, fresh, u_);
      if constexpr (kFeatures) features_.start(fresh);
      if constexpr (kSwitches) {
        switches_.forget(model_, fresh);
        switches_.settle(model_, {fresh, t}, u_, tolerance(launch).units(u_));
        held_.forget(fresh);
        has_touched_ = has_touched_ & !fresh;
      }
      if constexpr (kEvents) events_.start(model_, fresh);
      if constexpr (kMayStall) headway_.start(fresh);
    }
    State slope = model_(t, u_);
    const Real first_h = controller_.first_step(tolerance(launch), u_, slope, time_left(launch),
                                                Scale::kWatchesGrowth);
    h_ = select(fresh, first_h, h_);
    if constexpr (kEvents) {
      // The fast states may have to settle again.
      const Real whole = real(launch.span);
      const Real settling =
          controller_.first_step(tolerance(launch), u_, slope, real(1e3) * whole, false);
      const Real resolved = real(1e3 * Clock::kResolution) * clock_.high;
      h_ = select(roster_.is(kJumped), smaller(larger(settling, resolved), h_), h_);
    }
    if constexpr (Model::kMayBeSingular) {
      // The instant of the events at the start comes first, and takes no step.
      const Mask stuck = starts & !is_finite(slope.size());
      const Mask waits = kEvents ? stuck & fresh : Mask{};
      h_ = select(waits, real(launch.span), h_);
      leap(launch, stuck & !waits, slope);
    }
    if constexpr (kSwitches) held_.start(starts);
    controller_.start(starts);
    scale_.see_break(starts);
    stepper_.start(starts, slope);
    hazards_.start(model_, starts, now(launch), u_);
    roster_.count(kEvaluations, ones(starts));
    roster_.enter(starts, kRunning);
  }

  MACROSTEP_INLINE void leap(const Launch& launch, Mask stuck, State& slope) {
    if (!any(stuck)) return;
    const auto start = SingularStart<Model>::find(model_, stuck, now(launch), u_, tolerance(launch),
                                                  real(launch.span));
    clock_.add(start.leap);
    u_.assign_where(start.has_leapt, start.u);
    slope.assign_where(start.has_leapt, start.slope);
    h_ = select(start.has_leapt, start.leap, h_);
  }

  // The step of a model with no switches. Returns the lanes of `ErrorScale::see_step`.
  MACROSTEP_INLINE Mask step_on(const Launch& launch, Step& step, Mask busy) {
    stepper_.attempt(step, model_, tolerance(launch), u_, busy, until_needed());
    const Mask accepted = judge(launch, step, step.h, step.u, busy);
    return take(launch, step, step.h, step.u, accepted, Goal<Model>{});
  }

  MACROSTEP_INLINE Mask step_to_cut(const Launch& launch, Step& step, Mask busy) {
    Goal<Model> goal{};
    if constexpr (Model::kTimed > 0)
      goal.look_for_switch(switches_, model_, launch, clock_, step, busy);
    if constexpr (kEvents) goal.look_for_events(events_.next(), launch, clock_, step.h, busy);
    const Mask moves = goal.aim(clock_, step.h, busy);
    const Real planned = h_;

    const auto attempt = [&] {
      stepper_.attempt(step, model_, tolerance(launch), u_, moves, until_needed());
    };
    if constexpr (kSwitches) {
      held_.attempt(model_, attempt);
    } else {
      attempt();
    }
    Cut cut;
    Real length = step.h;
    State end = step.u;
    Mask is_retaken{};
    if constexpr (kTraces) is_retaken = find_cut(launch, step, moves, cut, length, end);
    const Mask accepted = judge(launch, step, length, end, moves);
    if constexpr (kSwitches) {
      h_ = select(is_retaken, held_.retaken(step.h, length), h_);
      held_.see_error(moves, step.error);
    }
    cut.happens = cut.happens & accepted;
    if constexpr (kTraces) has_touched_ = has_touched_ | (accepted & cut.touches);
    // A step that was cut must not grow back into one that was rejected, which would never end.
    h_ = select(cut.happens & (real(10) * length < step.h), smaller(h_, step.h), h_);
    const Mask lands = goal.conclude(cut, launch, clock_, step, length, accepted);
    h_ = select(busy & !moves, planned, select(lands, larger(planned, h_), h_));
    // The dense output is as good as the tolerance of the whole step.
    const State size = State::of([&](int i) {
      return larger(select(moves, larger(abs(step.u[i]), abs(end[i])), real(0)), abs(u_[i]));
    });
    const Mask restarts = take(launch, step, length, end, accepted, goal);
    if (!any(cut.happens)) return restarts;

    if constexpr (Model::kMayBeSingular && Model::kTimed > 0) {
      const Mask on_switch = lands & goal.timed.happens;
      roster_.enter(held_.ends_in_pole(model_, on_switch, cut.t, u_, tolerance(launch)),
                    kEnded + Scalar{kNonfinite});
    }
    clock_.assign_where(lands & (moves | goal.is_scheduled), goal.clock);
    if constexpr (kEvents) {
      pass_instant(launch, {cut, goal.is_scheduled, clock_, size}, goal.slack);
    } else if constexpr (kSwitches) {
      switches_.settle(model_, cut, u_, tolerance(launch).units(size));
    }
    roster_.enter(cut.happens & roster_.is(kRunning), kSwitched);
    return restarts;
  }

  // Shortens `length` and `end` to the first switch along the step. Returns the lanes that must
  // take the step again, to just beyond that.
  MACROSTEP_INLINE Mask find_cut(const Launch& launch, Step& step, Mask moves, Cut& cut,
                                 Real& length, State& end) {
    const auto dense = stepper_.dense_output(step, model_, u_);
    const Real theta = switches_.find_along(cut, model_, step.t, step.h, dense, tolerance(launch),
                                            moves & (step.error <= real(1)));
    length = theta * step.h;
    if (!any(cut.happens)) return Mask{};
    end.assign_where(cut.happens, dense.at(theta));
    return held_.judge_cut(model_, step, cut.happens, theta, dense, end, tolerance(launch));
  }

  // Fires the events, and then saves at the stops within `slack`.
  MACROSTEP_INLINE void pass_instant(const Launch& launch, Instant<Model> now, Real slack) {
    now.cut.happens = now.cut.happens & roster_.is(kRunning);
    const State before = u_;
    const auto firing = events_.happen(launch, model_, switches_, features_, now, tolerance(launch),
                                       u_, roster_.records);
    scale_.see_jump(firing.has_fired, before, u_);
    const Mask is_saved =
        now.cut.happens & ((firing.outcome == real(kPending)) | (firing.outcome == real(kStopped)));
    for (;;) {
      const Mask due = is_saved & roster_.is(kRunning) & (clock_.until(roster_.next_stop) <= slack);
      if (!any(due)) break;
      pass_stop(launch, due, u_);
    }
    roster_.enter(firing.has_fired & roster_.is(kRunning), kJumped);
    roster_.end_as(firing.outcome);
  }

  // Decides on the part of a step that has this length and end, and on the size of the next.
  MACROSTEP_INLINE Mask judge(const Launch& launch, Step& step, Real length, const State& end,
                              Mask moves) {
    step.error = scale_.judge(launch, step, u_, moves);
    if constexpr (Hazards<Model>::kHasAny) {
      const auto dense = [&] {
        if constexpr (Model::kInputsUseStates) {
          return stepper_.dense_output(step, model_, u_);
        } else {
          return Unused{};
        }
      }();
      const KeptStep<State, decltype(dense)> kept{step.t, length, end, dense, length / step.h};
      step.error = hazards_.judge(model_, tolerance(launch), kept, step.error,
                                  moves & (step.error <= real(1)), scalar(launch.span));
    }
    const Mask accepted = moves & (step.error <= real(1));
    h_ = stepper_.conclude(step, accepted, controller_.next(step.h, step.error, accepted));
    if constexpr (kMayStall) headway_.see(clock_, h_, moves, accepted, real(launch.max_steps));
    roster_.count(kSteps, ones(accepted));
    roster_.count(kRejections, ones(!accepted));
    roster_.count(kEvaluations, step.evaluations);
    roster_.count(kStiffSteps, ones(accepted & step.is_stiff));
    return accepted;
  }

  MACROSTEP_INLINE Mask take(const Launch& launch, const Step& step, Real length, const State& end,
                             Mask accepted, const Goal<Model>& goal) {
    if constexpr (kFeatures) {
      const Stride stride{clock_, step.t, step.h, kTraces ? length / step.h : real(1)};
      const Mask gave_up =
          features_.follow(launch, model_, stride, stepper_.dense_output(step, model_, u_),
                           tolerance(launch), end, accepted);
      roster_.enter(gave_up, kEnded + Scalar{kMaxSteps});
    }
    save_within(launch, step, length, accepted, goal);
    clock_.add(select(accepted, length, real(0)));
    const State from = u_;
    u_.assign_where(accepted, end);
    return scale_.see_step(launch, model_,
                           {now(launch), clock_.high, length, roster_.work[kSteps], from, u_,
                            step.self_rates(), step.is_stiff},
                           accepted);
  }

  // Saves at every saved time within `length` of the step, by dense output short of its end.
  MACROSTEP_INLINE void save_within(const Launch& launch, const Step& step, Real length,
                                    Mask accepted, const Goal<Model>& goal) {
    for (;;) {
      const Real ahead = clock_.until(roster_.next_stop);
      const Mask due =
          accepted & roster_.is(kRunning) & goal.passes(roster_.next_stop, ahead <= length);
      if (!any(due)) return;
      const Mask inside = due & (ahead < step.h);
      State value = step.u;
      if (any(inside)) {
        value.assign_where(inside, stepper_.interpolate(step, model_, u_, ahead / step.h));
        roster_.count(kEvaluations, ones(inside) * stepper_.interpolation_cost(step));
      }
      pass_stop(launch, due, value);
    }
  }

  MACROSTEP_INLINE void pass_stop(const Launch& launch, Mask where, const State& value) {
    scale_.see_saved(where, value);
    roster_.stop(launch, model_, where, value, tolerance(launch).units(u_, value));
  }

  template <class OnIdle>
  MACROSTEP_INLINE void end_members(const Launch& launch, const Step& step, Mask busy,
                                    Mask restarts, OnIdle on_idle) {
    const Real attempts = roster_.work[kSteps] + roster_.work[kRejections];
    const Real most = real(launch.max_steps);
    const Mask exhausted = (attempts >= most) | scale_.is_over_budget(attempts, most);
    const Mask gives_up = hands_over(launch);
    Mask is_lost = !clock_.resolves(h_);
    if constexpr (kMayStall) is_lost = headway_.is_lost(clock_, h_);
    const Mask ended = busy & (roster_.has_ended() | exhausted | gives_up | is_lost | restarts);
    if (!any(ended)) return;

    Real outcome = select(is_finite(step.error), real(kStepUnderflow), real(kNonfinite));
    outcome = select(exhausted, real(kMaxSteps), outcome);
    outcome = select(roster_.has_ended(), roster_.phase - real(kEnded), outcome);
    outcome = select(restarts, real(kPending), outcome);
    const Mask is_done = ended & ((outcome == real(kOk)) | (outcome == real(kStopped)));
    if constexpr (kFeatures) {
      const auto values = features_.conclude(launch, model_, clock_, u_, tolerance(launch));
      for_each_lane(is_done,
                    [&](int lane) { roster_.records[lane].save_features(launch, values, lane); });
    }
    const Mask may_rerun = ended & (outcome != real(kMaxSteps));
    const Mask again = scale_.end(model_, now(launch), clock_.high, u_,
                                  {ended, is_done, may_rerun, restarts, attempts});
    outcome = select(again, real(kPending), outcome);
    outcome = select(gives_up, real(kMaxSteps), outcome);
    for_each_lane(ended, [&](int lane) {
      const auto own = static_cast<Outcome>(static_cast<int>(get(outcome, lane)));
      if (Scale::kMayRerun && own == kPending) return rerun(launch, lane);
      finish(launch, lane, own);
      on_idle(lane);
    });
  }

  // The lanes that end as failed, for a stiff method to start again.
  MACROSTEP_INLINE Mask hands_over(const Launch& launch) const {
    if constexpr (Stepper::kHandsOver) {
      if (launch.hands_over != 0)
        return Stepper::has_turned_stiff(roster_.work, h_, time_left(launch)) &
               !roster_.has_ended();
    }
    return Mask{};
  }

  MACROSTEP_STAGE void rerun(const Launch& launch, int lane) {
    begin(launch, lane, roster_.records[lane].member());
  }

  MACROSTEP_INLINE bool finish(const Launch& launch, int lane, Outcome outcome) {
    Index doubt = scale_.doubt(lane);
    if (kTraces && doubt == 0 && get(ones(has_touched_), lane) > 0) doubt = kSuspect;
    roster_.close(launch, lane, outcome, doubt, clock_);
    return false;
  }

  Model model_;
  Stepper stepper_;
  Controller<Stepper::kErrorOrder> controller_;
  IfUsed<kSwitches, Switches<Model>> switches_;
  IfUsed<kSwitches, HeldStep<Model>> held_;
  Scale scale_;
  IfUsed<kFeatures, Features<Model>> features_;
  IfUsed<kEvents, Events<Model>> events_;
  Hazards<Model> hazards_;
  IfUsed<kMayStall, Headway<kTraces>> headway_;
  State u_;
  Real h_;
  Clock clock_;
  Roster<Model> roster_;
  // A crossing was taken for an error, which only a tighter solve can confirm.
  Mask has_touched_;
};

}  // namespace macrostep::kernel
