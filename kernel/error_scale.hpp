#pragma once

#include "growth.hpp"
#include "readers.hpp"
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
// again, and whether its result is in doubt. If every state has a given atol, it holds next to
// nothing.
template <class Model, class Stepper>
class ErrorScale {
 public:
  using State = typename Model::State;
  using Step = typename Stepper::Step;

  static constexpr bool kMayRerun = Model::kFollowsScale;
  static constexpr bool kWatchesGrowth = Model::kFollowsScale;

  // For a new member.
  MACROSTEP_INLINE void open(int lane) {
    if constexpr (Model::kFollowsScale) scale_.open(lane);
    if constexpr (kIsRead) readers_.open(lane);
    if constexpr (kWatchesPivots) has_lost_pivot_ = has_lost_pivot_ & !only(lane);
  }

  // At the start of each run of a member.
  MACROSTEP_INLINE void start(const Launch& launch, Mask fresh, const State& u) {
    if constexpr (Model::kFollowsScale) {
      scale_.start(fresh, given(launch), u, scalar(launch.elapsed[0]) == 0);
      rest_.start(fresh, given(launch).atol, u);
    }
    if constexpr (kMayGrow) growth_.start(fresh, Stepper::kIsProjective);
    if constexpr (kIsRead) readers_.start(fresh);
  }

  MACROSTEP_INLINE auto tolerance(const Launch& launch) const {
    if constexpr (Model::kHasGains) {
      return Tolerance<const State&, const State&>{real(launch.rtol), scale_.atol(),
                                                   readers_.shares()};
    } else if constexpr (Model::kFollowsScale) {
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
  MACROSTEP_INLINE Real judge(const Launch& launch, const Step& step, const State& u, Mask moves) {
    if constexpr (kWatchesPivots)
      has_lost_pivot_ = has_lost_pivot_ | (moves & (step.error <= real(1)) & step.has_lost_pivot);
    if constexpr (kWatchesGrowth)
      return larger(rest_.error(step, u, real(launch.span), moves), step.error);
    return step.error;
  }

  // Returns the lanes that must end this run at once, and start again.
  MACROSTEP_INLINE Mask see_step(const Launch& launch, const Model& f, const Taken<State>& step,
                                 Mask accepted) {
    if constexpr (Model::kFollowsScale) {
      const Real last_h = scale_.last_h();
      const Mask restarts = scale_.follow(f, step, accepted);
      if constexpr (kIsRead) readers_.follow(launch, f, step, accepted, scale_);
      const State& u = step.to;
      const auto unit = [&](int i) {
        return smaller(rest_.unit(i, u[i]),
                       tolerance(launch).unit(i, larger(abs(step.from[i]), abs(u[i]))));
      };
      // A state that is 0, or still at its initial value, is so exactly.
      const auto errs = [&](int i) -> Mask { return (u[i] != real(0)) & rest_.has_moved(i, u[i]); };
      if constexpr (kMayGrow) growth_.see(launch, f, step, last_h, accepted, unit, errs);
      return restarts;
    }
    return Mask{};
  }

  // Wherever the stepper starts anew.
  MACROSTEP_INLINE void see_break(Mask where) {
    if constexpr (kMayGrow) growth_.see_break(where);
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
      const Mask has_failed = ending.ends & !ending.is_done & !ending.restarts;
      const Mask again = scale_.choose_reruns(f, t, elapsed, u, ending.may_rerun, has_failed,
                                              ending.restarts, ending.attempts);
      if constexpr (kIsRead) return again | readers_.give_up(has_failed & ending.may_rerun);
      return again;
    }
    return Mask{};
  }

  // The member's note kDoubt.
  MACROSTEP_INLINE Index doubt(int lane) const {
    Index gravest = 0;
    const auto consider = [&](Index doubt) {
      if (gravest == 0 || (gravest == kSuspect && doubt != 0)) gravest = doubt;
    };
    if constexpr (Model::kFollowsScale) consider(scale_.doubt(lane));
    if constexpr (kIsRead) consider(readers_.doubt(lane));
    if constexpr (kMayGrow) consider(growth_.doubt(lane));
    if constexpr (kWatchesPivots) consider(get(ones(has_lost_pivot_), lane) > 0 ? kSuspect : 0);
    return gravest;
  }

 private:
  using Own = OwnScale<Model, Stepper::kSelfRates>;
  static constexpr bool kMayGrow = Model::kUndamped > 0;
  static constexpr bool kIsRead = Model::kHasGains || Model::kHasDepthGains;
  static constexpr bool kWatchesPivots =
      Stepper::kSelfRates == SelfRates::pivots && sizeof(Scalar) == 4;

  static MACROSTEP_INLINE Tolerance<GivenAtol> given(const Launch& launch) {
    return {real(launch.rtol), {static_cast<const Scalar*>(launch.method_scalars)}};
  }

  IfUsed<Model::kFollowsScale, Own> scale_;
  IfUsed<Model::kFollowsScale, RestWatch<Model::kStates, Stepper::kIsProjective>> rest_;
  IfUsed<kMayGrow, GrowthWatch<Model>> growth_;
  IfUsed<kIsRead, Readers<Model>> readers_;
  IfUsed<kWatchesPivots, Mask> has_lost_pivot_;
};

}  // namespace macrostep::kernel
