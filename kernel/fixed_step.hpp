#pragma once

#include "carry.hpp"
#include "rough_watch.hpp"

namespace macrostep::kernel {

// The micro steps that open a macro step.
struct Burst {
  int steps;
  Real dt;
  const Scalar* weights;

  MACROSTEP_INLINE Real length(int taken) const { return real(static_cast<Scalar>(taken)) * dt; }
  MACROSTEP_INLINE Real weight(int m) const { return real(load(weights + m)); }
};

// How an interval between saved times is cut into equal steps.
struct Landing {
  double steps;
  bool has_burst;
};

// The fewest steps of at most `period` in `length`, forgiving a rounding error in either.
MACROSTEP_INLINE double steps_to_cover(double length, double period) {
  return max(1.0, ceil(length / period * (1 - 1e-9)));
}

// The landing of a scheme whose step covers `macro_dt`, its burst included.
struct LandsByMacroStep {
  static constexpr bool kTakesTinySteps = false;

  static MACROSTEP_INLINE Landing land(double length, StepSizes sizes, int /*micro_steps*/) {
    return {steps_to_cover(length, sizes.macro_dt), true};
  }
};

// Drives a fixed-step Scheme, which offers `land` and `step`; or with kTakesTinySteps `increment`,
// which is then summed with a Carry. Each lane has its own steps, in intervals that end at a stop
// or at an instant of the events.
template <class Model, class Scheme>
class FixedStep {
 public:
  using State = typename Model::State;

  // Starts a member in an idle lane. False if it has ended already.
  MACROSTEP_INLINE bool admit(const Launch& launch, int lane, Index member) {
    Lane& own = lanes_[lane];
    own = {};
    records_[lane].open(member);
    if constexpr (kEvents) Events<Model>::clear(model_, lane);
    own.sizes = model_.set_up(launch, member, lane, u_);
    const auto is_step = [](double dt) { return dt > 0 && is_finite(dt); };
    bool is_valid =
        is_step(own.sizes.micro_dt) && is_step(own.sizes.macro_dt) && is_finite(u_, lane);
    if constexpr (kWatches) is_valid = is_valid && watch_.open(launch, model_, member, lane, u_);
    if (!is_valid) return finish(launch, lane, kInvalid);
    if constexpr (!kEvents) records_[lane].save_start(launch, model_, u_, lane);
    return open_interval(launch, lane);
  }

  MACROSTEP_INLINE bool is_busy() const {
    for (const Lane& lane : lanes_) {
      if (lane.step < lane.steps) return true;
    }
    return false;
  }

  // Steps until a lane ends its interval or about `budget` right-hand sides are spent, and
  // returns how many were. Calls `on_idle(lane)` for each member that ends.
  template <class OnIdle>
  MACROSTEP_INLINE Index advance(const Launch& launch, Index budget, OnIdle on_idle) {
    Burst burst{0, dt_, static_cast<const Scalar*>(launch.method_scalars)};
    Index run = static_cast<unsigned>(budget) / (launch.micro_steps + 1U) + 1;
    for (const Lane& lane : lanes_) {
      if (lane.step == lane.steps) continue;
      if (lane.steps - lane.step < run) run = lane.steps - lane.step;
      // A lane with no burst has dt = 0, so the others' micro steps leave it where it is.
      if (lane.has_burst) burst.steps = launch.micro_steps;
    }

    model_.bind_shared(launch);
    IfUsed<Model::kHasNoise, Draws<Model>> draws;
    if constexpr (Model::kHasNoise) {
      for (int lane = 0; lane < kLanes; ++lane) {
        if (lanes_[lane].step < lanes_[lane].steps)
          draws.seek(launch, lane, records_[lane].member(), lanes_[lane].draws);
      }
    }
    State u = u_;
    for (Index i = 0; i < run; ++i) {
      const State from = u;
      step(u, time(launch, i), burst, draws);
      if constexpr (kWatches && Model::kHasNoise) {
        if (watch_.follow(launch, model_, span_, from, u, draws, records_)) run = i + 1;
      } else if constexpr (kWatches) {
        if (watch_.follow(launch, model_, span_, from, u)) run = i + 1;
      }
    }
    u_ = u;
    if constexpr (kEvents) pass_instants(launch, run);

    Real t{};
    for (int lane = 0; Model::kOutputs > 0 && lane < kLanes; ++lane) {
      if (lanes_[lane].step < lanes_[lane].steps)
        set(t, lane, scalar(launch.times[records_[lane].passed()]));
    }
    const Outputs outputs = outputs_of(model_, t, u_, ChordWatch<Model>::tolerance().units(u_));
    for (int lane = 0; lane < kLanes; ++lane) {
      if (lanes_[lane].step < lanes_[lane].steps && !move_on(launch, lane, run, outputs))
        on_idle(lane);
    }
    return run * (burst.steps + 1);
  }

  MACROSTEP_INLINE void prepare_checkpoint() {}

 private:
  using Outputs = Vector<Model::kOutputs>;
  using Watch = Either<Model::kHasNoise, RoughWatch<Model>, ChordWatch<Model>>;
  static constexpr bool kEvents = Model::kEvents > 0;
  static constexpr bool kWatches = kEvents || Model::kFeatures > 0;
  static constexpr bool kCarries = Scheme::kTakesTinySteps && Carry<Model::kStates>::kIsNeeded;
  // A float32 step finds its time from pairs of floats.
  static constexpr bool kSplitsTime = Model::kUsesTime && sizeof(Scalar) == 4;

  struct Lane {
    StepSizes sizes;
    double from;  // the elapsed time at which the interval began
    double to;
    double span;
    Index step;
    Index steps;  // equals `step` when the lane is idle
    Index all_steps;
    Index evaluations;
    bool has_burst;
    IfUsed<Model::kHasNoise, Index> draws;  // of each noisy state so far
  };

  template <class Draws>
  MACROSTEP_INLINE void step(State& u, Real t, const Burst& burst, Draws& draws) {
    if constexpr (kCarries) {
      State lost;
      u = carry_.add(u, Scheme::increment(model_, u, t, span_, draws), lost);
      carry_.keep(span_ > real(0), lost);
    } else if constexpr (Scheme::kTakesTinySteps) {
      u += real(1) * Scheme::increment(model_, u, t, span_, draws);
    } else if constexpr (Model::kHasNoise) {
      Scheme::step(model_, u, t, span_, burst, draws);
    } else {
      Scheme::step(model_, u, t, span_, burst);
    }
  }

  // Times come from indices, so that no rounding error adds up.
  MACROSTEP_INLINE Real time(const Launch& launch, Index ahead) const {
    Real t = real(0);
    for (int lane = 0; Model::kUsesTime && lane < kLanes; ++lane) {
      const Lane& own = lanes_[lane];
      const auto steps = static_cast<Scalar>(own.step + ahead);
      if constexpr (kSplitsTime) {
        set(t, lane, steps);
      } else {
        set(t, lane, launch.start.exact + (own.from + steps * own.span));
      }
    }
    if constexpr (kSplitsTime) return (origin_.high + t * span_) + (origin_.low + t * span_rest_);
    return t;
  }

  // A crossing ends its lane's interval there. What was counted of the rest is taken back.
  MACROSTEP_INLINE void pass_instants(const Launch& launch, Index run) {
    Real has_ended{};
    for (int lane = 0; lane < kLanes; ++lane) {
      Lane& own = lanes_[lane];
      if (own.step == own.steps) continue;
      if (const double theta = watch_.cut_at(lane); theta == theta) {
        const Index unused = own.steps - own.step - run;
        const double time = own.from + (static_cast<double>(own.step + run - 1) + theta) * own.span;
        const bool is_early = own.to - time > slack(launch, own.to);
        if (is_early) own.to = time;
        own.steps -= unused;
        own.all_steps -= unused;
        own.evaluations -= unused * (own.has_burst ? launch.micro_steps + 1 : 1);
        if (Model::kHasNoise && is_early) continue;  // the watch has passed that instant
      }
      if (own.step + run < own.steps) continue;
      set(has_ended, lane, 1);
      watch_.clock.set_lane(lane, own.to);
    }
    watch_.pass_instant(launch, model_, has_ended > real(0), u_, records_);
  }

  static MACROSTEP_INLINE double slack(const Launch& launch, double elapsed) {
    return kEvents ? kSameInstant * (abs(launch.start.exact) + elapsed) : 0;
  }

  MACROSTEP_INLINE bool open_interval(const Launch& launch, int lane) {
    Lane& own = lanes_[lane];
    if (records_[lane].is_complete(launch)) return finish(launch, lane, kOk);
    own.to = launch.elapsed[records_[lane].passed()].exact;
    if constexpr (kEvents) {
      const double next = watch_.next_instant(lane);
      if (own.to - next > slack(launch, own.to)) own.to = max(next, own.from);
    }
    // The start is an instant too, which takes a step of no length.
    const double length = own.to - own.from;
    const Landing landing = kEvents && length == 0
                                ? Landing{1, false}
                                : Scheme::land(length, own.sizes, launch.micro_steps);
    const double evaluations = landing.steps * (landing.has_burst ? launch.micro_steps + 1 : 1);
    if (!(static_cast<double>(own.evaluations) + evaluations <= launch.max_steps.exact)) {
      return finish(launch, lane, kMaxSteps);
    }
    own.step = 0;
    own.steps = static_cast<Index>(landing.steps);
    own.span = length / landing.steps;
    own.has_burst = landing.has_burst;
    own.all_steps += own.steps;
    own.evaluations += static_cast<Index>(evaluations);
    if constexpr (kWatches) watch_.clock.set_lane(lane, own.from);
    if constexpr (kCarries) carry_.clear(only(lane));
    if constexpr (kSplitsTime) {
      origin_.set_lane(lane, launch.start.exact + own.from);
      set(span_rest_, lane, Number::of(own.span).low);
    }
    set(span_, lane, own.span);
    set(dt_, lane, landing.has_burst ? own.sizes.micro_dt : 0);
    return true;
  }

  // No scheme brings a state back from NaN or infinity, so it is enough to look now and then.
  MACROSTEP_INLINE bool move_on(const Launch& launch, int lane, Index run, const Outputs& outputs) {
    Lane& own = lanes_[lane];
    Record<Model>& record = records_[lane];
    if (!is_finite(u_, lane)) return finish(launch, lane, kNonfinite);
    own.step += run;
    if constexpr (Model::kHasNoise) own.draws += own.has_burst ? run * (launch.micro_steps + 1) : 0;
    if (own.step < own.steps) return true;
    own.from = own.to;
    Outcome outcome = kPending;
    if constexpr (kWatches) outcome = watch_.outcome(lane);
    if (outcome != kPending && outcome != kStopped) return finish(launch, lane, outcome);
    if (own.to == launch.elapsed[record.passed()].exact) record.save(launch, u_, outputs, lane);
    if constexpr (Model::kFeatures > 0) {
      if (outcome == kStopped || record.is_complete(launch))
        record.save_features(launch, watch_.conclude(launch, model_, own.to, u_), lane);
    }
    return outcome == kStopped ? finish(launch, lane, kStopped) : open_interval(launch, lane);
  }

  MACROSTEP_INLINE bool finish(const Launch& launch, int lane, Outcome outcome) {
    Lane& own = lanes_[lane];
    const Record<Model>& record = records_[lane];
    record.count(launch, kSteps, own.all_steps);
    record.count(launch, kRejections, 0);
    record.count(launch, kEvaluations, own.evaluations);
    record.count(launch, kStiffSteps, 0);
    record.note(launch, 0, outcome == kEndlessEvents ? own.from : 0);
    record.close(launch, outcome);
    own.step = own.steps = 0;
    set(span_, lane, 0);
    set(dt_, lane, 0);
    return false;
  }

  Model model_;
  IfUsed<kWatches, Watch> watch_;
  IfUsed<kCarries, Carry<Model::kStates>> carry_;
  State u_;
  Real span_;
  IfUsed<kSplitsTime, Real> span_rest_;
  IfUsed<kSplitsTime, Clock> origin_;  // the time at which the interval began
  Real dt_;
  Lane lanes_[kLanes];
  Record<Model> records_[kLanes];
};

}  // namespace macrostep::kernel
