#pragma once

#include "dense_output.hpp"

namespace macrostep::kernel {

// An error that rejects a step, and about halves the next.
constexpr Scalar kRejects = 20;

// The kept part of a step: from t to (t + h, end), which is `reach` of its dense output. That is
// Unused unless the model's inputs use the states.
template <class State, class Dense>
struct KeptStep {
  Real t;
  Real h;
  const State& end;
  const Dense& dense;
  Real reach;
};

// What spoils a step unseen by its error estimate: a pole or a narrow peak between its stages, or
// an end outside the domain of a root.
template <class Model>
class Hazards {
 public:
  using State = typename Model::State;
  static constexpr bool kHasAny = Model::kGuards + Model::kMargins + Model::kInputs > 0;

  // At a start, and after a switch.
  MACROSTEP_INLINE void start(const Model& f, Mask where, Real t, const State& u) {
    if constexpr (Model::kGuards > 0) guards_.assign_where(where, f.guards(t, u));
  }

  // The error, raised to reject the step if that is spoilt. Call it last: where the error stays
  // within 1 the step counts as taken.
  template <class Tolerance, class Dense>
  MACROSTEP_INLINE Real judge(const Model& f, const Tolerance& tolerance,
                              const KeptStep<State, Dense>& step, Real error, Mask accepted,
                              Scalar span) {
    const Real t = step.t;
    const Real h = step.h;
    const State& end = step.end;
    Mask is_spoilt{};
    if constexpr (Model::kInputs > 0) is_spoilt = misses_peak(f, tolerance, step, accepted, span);
    Mask is_outside{};
    if constexpr (Model::kMargins > 0) {
      const auto margins = f.margins(t + h, end, tolerance.units(end));
      MACROSTEP_EACH
      for (int k = 0; k < Model::kMargins; ++k) is_outside = is_outside | (margins[k] < real(0));
    }
    if constexpr (Model::kGuards > 0) {
      const auto guards = f.guards(t + h, end);
      MACROSTEP_EACH
      for (int k = 0; k < Model::kGuards; ++k)
        is_spoilt = is_spoilt | (sign(guards[k]) * guards_[k] < real(0));
      guards_.assign_where(accepted & !is_spoilt & !is_outside, guards);
    }
    error = select(accepted & is_spoilt, real(kRejects), error);
    return select(accepted & is_outside, real(not_a_number()), error);
  }

 private:
  // Under this fraction of the span, an input with no bound is taken to have no peak.
  static constexpr Scalar kShortestUnbounded = 1e-4;
  static constexpr int kPieces = 8;

  static MACROSTEP_INLINE Mask goes_beyond(Interval range, Interval seen, Real h, Scalar span) {
    const Real excess = larger(range.high - seen.high, seen.low - range.low);
    const Mask counts = is_finite(excess) | (h > real(kShortestUnbounded * span));
    // The second term is room for what interval arithmetic overestimates.
    return counts & (excess > real(0.5) * seen.width() + real(0.25) * abs(seen).high);
  }

  // Whether an input goes far beyond what the stages at the two ends saw, and that may matter.
  template <class Tolerance, class Dense>
  static MACROSTEP_STAGE Mask misses_peak(const Model& f, const Tolerance& tolerance,
                                          const KeptStep<State, Dense>& step, Mask suspect,
                                          Scalar span) {
    const Real t = step.t;
    const Real h = step.h;
    const State& end = step.end;
    const auto last = f.inputs(t + h, end);
    const auto first = [&] {
      if constexpr (Model::kInputsUseStates) return f.inputs(t, step.dense.start);
      return f.inputs(t, end);
    }();
    Interval whole[Model::kInputs];
    // Interval arithmetic overestimates by the width of its argument, so a doubtful step is looked
    // at again in pieces.
    MACROSTEP_NO_UNROLL
    for (int pieces = 1; pieces <= kPieces; pieces *= kPieces) {
      const Real width = real(1 / static_cast<Scalar>(pieces));
      Mask exceeds{};
      MACROSTEP_NO_UNROLL
      for (int piece = 0; piece < pieces; ++piece) {
        const Real from = real(static_cast<Scalar>(piece)) * width;
        Interval states[Model::kInputsUseStates ? Model::kStates : 1];
        if constexpr (Model::kInputsUseStates) {
          Interval slope;
          MACROSTEP_EACH
          for (int i = 0; i < Model::kStates; ++i)
            step.dense.enclose(i, from * step.reach, (from + width) * step.reach, states[i], slope);
        }
        Interval range[Model::kInputs];
        f.enclose_inputs({t + from * h, t + (from + width) * h}, states, range);
        MACROSTEP_EACH
        for (int k = 0; k < Model::kInputs; ++k) {
          exceeds = exceeds | goes_beyond(range[k], between(first[k], last[k]), h, span);
          whole[k] = piece == 0 ? range[k] : hull(whole[k], range[k]);
        }
      }
      suspect = suspect & exceeds;
      if (!any(suspect)) return suspect;
    }

    Interval slopes[Model::kForced];
    f.enclose_forced({t, t + h}, end, whole, slopes);
    const State units = tolerance.units(end);
    Mask matters{};
    MACROSTEP_EACH
    for (int j = 0; j < Model::kForced; ++j)
      matters = matters | !(h * slopes[j].width() <= units[Model::forced_row(j)]);
    return suspect & matters;
  }

  IfUsed<(Model::kGuards > 0), Vector<Model::kGuards>> guards_;  // at the start of the step
};

}  // namespace macrostep::kernel
