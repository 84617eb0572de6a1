#pragma once

#include "launch.hpp"
#include "low_states.hpp"

namespace macrostep::kernel {

// Holds what reads the states to the tolerance: a state's error may be at most rtol over its gain,
// which host/field/readers.hpp defines. That lowers its atol, and if need be its share of rtol.
template <class Model>
class Readers {
 public:
  using State = typename Model::State;

  MACROSTEP_INLINE const State& shares() const { return share_; }

  MACROSTEP_INLINE void open(int lane) { is_released_ = is_released_ & !only(lane); }

  MACROSTEP_INLINE void start(Mask fresh) {
    if constexpr (Model::kHasGains)
      share_.assign_where(fresh, State::of([](int) { return real(1); }));
    if constexpr (kHasReadings) {
      largest_.assign_where(fresh, Readings{});
      least_.assign_where(fresh, Readings::of([](int) { return real(infinity()); }));
    }
    has_held_ = has_held_ & !fresh;
    doubt_ = select(fresh, real(kSuspect) * ones(is_released_), doubt_);
  }

  // After `scale`, an OwnScale, has followed the step.
  template <class Scale>
  MACROSTEP_INLINE void follow(const Launch& launch, const Model& f, const Taken<State>& step,
                               Mask accepted, Scale& scale) {
    const Mask runs_long =
        accepted & has_held_ & (step.count > real(kBudget) * real(launch.max_steps));
    release(runs_long);
    if constexpr (Model::kHasGains) hold_digits(real(launch.rtol), f, step, accepted, scale);
    if constexpr (Model::kHasDepthGains) {
      Mask is_any_deep{};
      MACROSTEP_EACH
      for (int i = 0; i < kSize; ++i)
        is_any_deep = is_any_deep | is_deep(real(launch.rtol), scale, i, step.to[i]);
      if (any(is_any_deep)) hold_depth(launch, f, step.t, State(step.to), accepted, scale);
    }
  }

  // Returns the lanes, of those that have failed, that run again with no regard to readers.
  MACROSTEP_INLINE Mask give_up(Mask has_failed) {
    const Mask again = has_failed & has_held_ & !is_released_;
    release(again);
    return again;
  }

  // The member's note kDoubt.
  MACROSTEP_INLINE Index doubt(int lane) const { return static_cast<Index>(get(doubt_, lane)); }

 private:
  static constexpr int kSize = Model::kStates;
  static constexpr bool kHasReadings = Model::kReadings > 0;
  using Readings = Vector<Model::kReadings>;

  // A reader changes no step until it is this many tolerances off, which sums and powers are not.
  static constexpr Scalar kSlack = 10;
  // A reading counts once it has been this many times its error, or has risen by kSlack times that
  // in one step. The drift of a conserved quantity does neither: it is nothing but error.
  static constexpr Scalar kResolved = 1e3;
  // The least rtol that a study may ask for in each precision.
  static constexpr Scalar kLeastRtol = sizeof(Scalar) == 8 ? 1e-14 : 1e-6;
  // Of its size: a reader that rounding alone puts further off than this is in doubt.
  static constexpr Scalar kWrong = 1e-3;
  // Of max_steps. The rest is left for getting to the end.
  static constexpr Scalar kBudget = 0.25;

  // A reading is held to rtol of its largest size, but to no less than its least error so far. One
  // that is small beside its terms from the start is mostly on its way up, as ahead of a wave.
  MACROSTEP_INLINE Readings weights(Real rtol) const {
    if constexpr (kHasReadings) {
      return Readings::of([&](int k) {
        const Real allowed = larger(rtol * largest_[k], least_[k]);
        return select(is_finite(allowed), rtol * rough_reciprocal(allowed), real(0));
      });
    }
    return {};
  }

  MACROSTEP_INLINE void release(Mask where) {
    is_released_ = is_released_ | where;
    doubt_ = select(where & (doubt_ == real(0)), real(kSuspect), doubt_);
  }

  // Whether its atol is much more than its rtol asks for.
  template <class Scale>
  static MACROSTEP_INLINE Mask is_deep(Real rtol, const Scale& scale, int i, Real u) {
    return scale.is_resolved(i) & (scale.atol()[i] > real(kSlack) * rtol * abs(u));
  }

  // Returns the lanes in which state i is held, and lowers its atol there.
  template <class Scale>
  MACROSTEP_INLINE Mask hold(Scale& scale, int i, Real unit, Real wanted, Real gain,
                             Mask accepted) {
    const Mask holds = scale.is_own(i) & !is_released_ & (unit > real(kSlack) * wanted);
    scale.lower(i, holds, wanted);
    has_held_ = has_held_ | (holds & accepted);
    doubt_ =
        select(holds & accepted & (gain * real(kLeastNormal) > real(kWrong)), real(i + 1), doubt_);
    return holds;
  }

  template <class Scale>
  MACROSTEP_INLINE void hold_digits(Real rtol, const Model& f, const Taken<State>& step,
                                    Mask accepted, Scale& scale) {
    const State& u = step.to;
    const State units = State::of([&](int i) { return scale.atol()[i] + rtol * abs(u[i]); });
    if constexpr (kHasReadings) {
      const auto readings = f.readings(step.t, u, units);
      MACROSTEP_EACH
      for (int k = 0; k < Model::kReadings; ++k) {
        const Real size = finite_or_zero(abs(readings[k]));
        const Real spread = readings[Model::kReadings + k] + real(kLeastNormal);
        const Mask counts = is_finite(least_[k]) | (size > real(kResolved) * spread) |
                            (size - largest_[k] > real(kSlack) * spread);
        largest_[k] = select(accepted, larger(size, largest_[k]), largest_[k]);
        least_[k] =
            select(accepted & counts & (size > real(0)), smaller(spread, least_[k]), least_[k]);
      }
    }
    const State gains = f.gains(step.t, u, weights(rtol));
    Mask is_any_off{};
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) {
      share_[i] = real(1);
      is_any_off = is_any_off | (gains[i] * units[i] > real(0.5 * kSlack) * rtol);
    }
    if (!any(is_any_off)) return;
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) {
      const Real wanted = rtol / gains[i];
      const Real size = abs(u[i]);
      const Mask holds = hold(scale, i, units[i], wanted, gains[i], accepted);
      const Real relative = larger(wanted / size, real(kLeastRtol));
      share_[i] = select(holds, smaller(relative / rtol, real(1)), real(1));
      const Mask is_blind = gains[i] * larger(rounding(size), scale.noise(i)) > real(kWrong);
      doubt_ = select(holds & accepted & is_blind, real(kBlind), doubt_);
    }
  }

  template <class Scale>
  MACROSTEP_STAGE void hold_depth(const Launch& launch, const Model& f, Real t, const State& u,
                                  Mask accepted, Scale& scale) {
    const Real rtol = real(launch.rtol);
    const State gains = f.depth_gains(t, u, Vector<kSize + 1>::of([&](int i) {
                                        return i < kSize ? scale.largest()[i] : real(launch.span);
                                      }));
    MACROSTEP_EACH_SELDOM
    for (int i = 0; i < kSize; ++i) {
      const Real unit = select(is_deep(rtol, scale, i, u[i]), scale.atol()[i], real(0));
      const Real gain = smaller(gains[i], real(1) / abs(u[i]));
      hold(scale, i, unit, rtol / gain, gain, accepted);
    }
  }

  IfUsed<Model::kHasGains, State> share_;
  IfUsed<kHasReadings, Readings> largest_;
  IfUsed<kHasReadings, Readings> least_;  // of its errors; infinite until the reading counts
  Mask has_held_;
  Mask is_released_;  // once holding has failed, or taken too long
  Real doubt_;
};

}  // namespace macrostep::kernel
