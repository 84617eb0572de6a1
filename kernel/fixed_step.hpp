#pragma once

#include "features.hpp"
#include "member.hpp"
#include "tolerance.hpp"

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
  static MACROSTEP_INLINE Landing land(double length, StepSizes sizes, int /*micro_steps*/) {
    return {steps_to_cover(length, sizes.macro_dt), true};
  }
};

// Drives a fixed-step Scheme, which offers `land` and `step`. Each lane has its own steps.
template <class Model, class Scheme>
class FixedStep {
 public:
  using State = typename Model::State;

  // Starts a member in an idle lane. False if it has ended already.
  MACROSTEP_INLINE bool admit(const Launch& launch, int lane, Index member) {
    Lane& own = lanes_[lane];
    own = {};
    own.record.open(member);
    own.sizes = model_.set_up(launch, member, lane, u_);
    const auto is_step = [](double dt) { return dt > 0 && is_finite(dt); };
    if (!is_step(own.sizes.micro_dt) || !is_step(own.sizes.macro_dt) || !is_finite(u_, lane)) {
      return finish(launch, lane, kInvalid);
    }
    own.record.save_start(launch, model_, u_, lane);
    if constexpr (kFeatures) watch_.start(lane);
    return open_interval(launch, lane);
  }

  MACROSTEP_INLINE bool is_busy() const {
    for (const Lane& lane : lanes_) {
      if (lane.step < lane.steps) return true;
    }
    return false;
  }

  // Steps until a lane reaches a saved time or about `budget` right-hand sides are spent, and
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
    State u = u_;
    for (Index i = 0; i < run; ++i) {
      const State from = u;
      Scheme::step(model_, u, time(launch, i), span_, burst);
      if constexpr (kFeatures) watch_.follow(launch, model_, span_, from, u);
    }
    u_ = u;

    Real t{};
    for (int lane = 0; Model::kOutputs > 0 && lane < kLanes; ++lane) {
      const Lane& own = lanes_[lane];
      if (own.step < own.steps) set(t, lane, launch.times[own.record.passed()]);
    }
    const Outputs outputs = outputs_of(model_, t, u, tolerance().units(u));
    for (int lane = 0; lane < kLanes; ++lane) {
      if (lanes_[lane].step < lanes_[lane].steps && !move_on(launch, lane, run, outputs))
        on_idle(lane);
    }
    return run * (burst.steps + 1);
  }

 private:
  using Outputs = Vector<Model::kOutputs>;
  static constexpr bool kFeatures = Model::kFeatures > 0;

  static MACROSTEP_INLINE Tolerance<NoAtol> tolerance() {
    return {real(static_cast<Scalar>(fixed_step_rtol(sizeof(Scalar))))};
  }

  // Shows the features the line between the ends of each step.
  struct Watch {
    Features<Model> features;
    Clock clock;
    Real gave_up;  // 1 or 0

    MACROSTEP_INLINE void start(int lane) {
      Real chosen{};
      set(chosen, lane, 1);
      features.start(chosen > real(0));
      set(gave_up, lane, 0);
    }

    MACROSTEP_INLINE void follow(const Launch& launch, const Model& f, Real h, const State& from,
                                 const State& to) {
      const Stride stride{clock, real(static_cast<Scalar>(launch.start)) + clock.high, h, real(1)};
      const Chord<Model::kStates> chord{from, to - from};
      const Mask moves = (h > real(0)) & (gave_up == real(0)) & is_finite(to.size());
      gave_up = gave_up + ones(features.follow(launch, f, stride, chord, tolerance(), to, moves));
      clock.add(h);
    }
  };

  struct Lane {
    Record<Model> record;
    StepSizes sizes;
    double from;  // the elapsed time at which the interval began
    double span;
    Index step;
    Index steps;  // equals `step` when the lane is idle
    Index all_steps;
    Index evaluations;
    bool has_burst;
  };

  // Times come from indices, so that no rounding error adds up.
  MACROSTEP_INLINE Real time(const Launch& launch, Index ahead) const {
    Real t = real(0);
    if constexpr (Model::kUsesTime) {
      for (int lane = 0; lane < kLanes; ++lane) {
        const Lane& own = lanes_[lane];
        set(t, lane, launch.start + (own.from + static_cast<double>(own.step + ahead) * own.span));
      }
    }
    return t;
  }

  MACROSTEP_INLINE bool open_interval(const Launch& launch, int lane) {
    Lane& own = lanes_[lane];
    if (own.record.is_complete(launch)) return finish(launch, lane, kOk);
    const double length = launch.elapsed[own.record.passed()] - own.from;
    const Landing landing = Scheme::land(length, own.sizes, launch.micro_steps);
    const double evaluations = landing.steps * (landing.has_burst ? launch.micro_steps + 1 : 1);
    if (!(static_cast<double>(own.evaluations) + evaluations <= launch.max_steps)) {
      return finish(launch, lane, kMaxSteps);
    }
    own.step = 0;
    own.steps = static_cast<Index>(landing.steps);
    own.span = length / landing.steps;
    own.has_burst = landing.has_burst;
    own.all_steps += own.steps;
    own.evaluations += static_cast<Index>(evaluations);
    if constexpr (kFeatures) watch_.clock.set_lane(lane, own.from);
    set(span_, lane, own.span);
    set(dt_, lane, landing.has_burst ? own.sizes.micro_dt : 0);
    return true;
  }

  // No scheme brings a state back from NaN or infinity, so it is enough to look now and then.
  MACROSTEP_INLINE bool move_on(const Launch& launch, int lane, Index run, const Outputs& outputs) {
    Lane& own = lanes_[lane];
    if (!is_finite(u_, lane)) return finish(launch, lane, kNonfinite);
    own.step += run;
    if (own.step < own.steps) return true;
    own.from = launch.elapsed[own.record.passed()];
    own.record.save(launch, u_, outputs, lane);
    if constexpr (kFeatures) {
      if (get(watch_.gave_up, lane) != 0) return finish(launch, lane, kMaxSteps);
      if (own.record.is_complete(launch)) {
        own.record.save_features(
            launch, watch_.features.conclude(launch, model_, Clock::at(own.from), u_, tolerance()),
            lane);
      }
    }
    return open_interval(launch, lane);
  }

  MACROSTEP_INLINE bool finish(const Launch& launch, int lane, Outcome outcome) {
    Lane& own = lanes_[lane];
    own.record.count(launch, kSteps, own.all_steps);
    own.record.count(launch, kRejections, 0);
    own.record.count(launch, kEvaluations, own.evaluations);
    own.record.count(launch, kStiffSteps, 0);
    own.record.note(launch, 0, 0);
    own.record.close(launch, outcome);
    own.step = own.steps = 0;
    set(span_, lane, 0);
    set(dt_, lane, 0);
    return false;
  }

  Model model_;
  IfUsed<kFeatures, Watch> watch_;
  State u_;
  Real span_;
  Real dt_;
  Lane lanes_[kLanes];
};

}  // namespace macrostep::kernel
