#pragma once

#include "rest.hpp"
#include "scale.hpp"

namespace macrostep::kernel {

// How the lanes stand whose runs end.
struct Ending {
  Mask ends;
  Mask is_done;    // it has succeeded
  Mask may_rerun;  // nothing ended it that another tolerance would only repeat
  Mask restarts;   // what `see_step` returned
  Real attempts;   // steps of all its runs
};

// All that `Adaptive` knows of tolerances: what a step is measured against, when a member must run
// again, and whether its result is in doubt. If every state has a given atol, it holds nothing.
template <class Model, class Stepper>
class ErrorScale {
 public:
  using State = typename Model::State;
  using Step = typename Stepper::Step;

  static constexpr bool kMayRerun = Model::kFollowsScale;
  static constexpr bool kWatchesGrowth =
      Model::kFollowsScale && Stepper::kSelfRates != SelfRates::none;

  // For a new member.
  MACROSTEP_INLINE void open(int lane) {
    if constexpr (Model::kFollowsScale) scale_.open(lane);
  }

  // At the start of each run of a member.
  MACROSTEP_INLINE void start(const Launch& launch, Mask fresh, const State& u) {
    if constexpr (Model::kFollowsScale)
      scale_.start(fresh, given(launch), u, scalar(launch.elapsed[0]) == 0);
    if constexpr (kWatchesGrowth) rest_.start(fresh, given(launch).atol, u);
  }

  MACROSTEP_INLINE auto tolerance(const Launch& launch) const {
    if constexpr (Model::kFollowsScale) {
      return Tolerance<const State&>{real(launch.rtol), scale_.atol()};
    } else {
      return given(launch);
    }
  }

  // The next step, given the controller's and the time left.
  MACROSTEP_INLINE Real limit(const Launch& launch, Real h, Real left) const {
    if constexpr (kWatchesGrowth) return smaller(h, scale_.longest_step(real(launch.span), left));
    return h;
  }

  // The error of an attempt from u, which may be more than the stepper has found.
  MACROSTEP_INLINE Real judge(const Step& step, const State& u, Mask moves) {
    if constexpr (kWatchesGrowth) return larger(rest_.error(step, u, moves), step.error);
    return step.error;
  }

  // Returns the lanes that must end this run at once, and start again.
  MACROSTEP_INLINE Mask see_step(const Launch& /*launch*/, const Model& f, const Taken<State>& step,
                                 Mask accepted) {
    if constexpr (Model::kFollowsScale) return scale_.follow(f, step, accepted);
    return Mask{};
  }

  MACROSTEP_INLINE void see_saved(Mask where, const State& u) {
    if constexpr (Model::kFollowsScale) scale_.see_saved(where, u);
  }

  MACROSTEP_INLINE void see_jump(Mask where, const State& from, const State& to) {
    if constexpr (Model::kFollowsScale) scale_.see_jump(where, from, to);
  }

  MACROSTEP_INLINE Mask is_over_budget(Real attempts, Real max_steps) const {
    if constexpr (Model::kFollowsScale) return scale_.is_over_budget(attempts, max_steps);
    return Mask{};
  }

  // Returns the lanes that run again.
  MACROSTEP_INLINE Mask end(const Model& f, Real t, Real elapsed, const State& u,
                            const Ending& ending) {
    if constexpr (Model::kFollowsScale) {
      if constexpr (Model::kFeatures > 0 || Model::kEvents > 0) scale_.see_final(ending.is_done, u);
      return scale_.choose_reruns(f, t, elapsed, u, ending.may_rerun,
                                  ending.ends & !ending.is_done & !ending.restarts, ending.restarts,
                                  ending.attempts);
    }
    return Mask{};
  }

  // The member's note kDoubt.
  MACROSTEP_INLINE Index doubt(int lane) const {
    if constexpr (Model::kFollowsScale) return static_cast<Index>(scale_.doubt(lane));
    return 0;
  }

 private:
  static MACROSTEP_INLINE Tolerance<GivenAtol> given(const Launch& launch) {
    return {real(launch.rtol), {static_cast<const Scalar*>(launch.method_scalars)}};
  }

  IfUsed<Model::kFollowsScale, OwnScale<Model, Stepper::kSelfRates>> scale_;
  IfUsed<kWatchesGrowth, RestWatch<Model::kStates>> rest_;
};

}  // namespace macrostep::kernel
