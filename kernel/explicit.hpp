#pragma once

#include "launch.hpp"
#include "stepper.hpp"
#include "tableaux.hpp"

namespace macrostep::kernel {

// An explicit Runge-Kutta pair, which also tells whether stability is what limits its steps.
template <class Model, class Pair>
class Explicit {
 public:
  using State = typename Model::State;

  static constexpr int kErrorOrder = Pair::kErrorOrder;
  static constexpr SelfRates kSelfRates = SelfRates::diagonal;
  static constexpr bool kIsProjective = false;
  static constexpr bool kHandsOver = true;

  struct Step : Trial<State> {
    State k[Pair::kStages];  // the first few become the dense output's bulge
    State gap;               // between the two solutions of the pair
    State self_rate;

    MACROSTEP_INLINE const State& estimate() const { return gap; }
    MACROSTEP_INLINE State self_rates() const { return self_rate; }
  };

  MACROSTEP_INLINE void start(Mask where, const State& slope) {
    slope_.assign_where(where, slope);
    carry_.clear(where);
  }

  template <class Tolerance>
  MACROSTEP_INLINE void attempt(Step& step, const Model& f, const Tolerance& tolerance,
                                const State& u, Mask busy, Real to_save) const {
    constexpr int kEnd = Pair::kEnd;
    const Real h = step.h;
    State* k = step.k;
    if constexpr (Model::kFollowsScale) step.self_rate = f.self_rates(step.t, u);
    k[0] = slope_;
    State last;
    MACROSTEP_UNROLL
    for (int s = 1; s < kEnd; ++s) {
      last.receive([&] { return stage(step, u, s); });
      k[s].receive([&] { return f(step.t + real(Pair::kNodes[s]) * h, last); });
    }
    if constexpr (Carry<Model::kStates>::kIsNeeded) {
      const auto increment = [&](int i) { return h * combine(Pair::kA[kEnd], k, kEnd, i); };
      step.u = carry_.add(u, State::of(increment), step.lost);
    } else {
      step.u.receive([&] { return stage(step, u, kEnd); });
    }
    k[kEnd].receive([&] { return f(step.t + h, step.u); });

    // The slope at the end has no weight in Verner's estimate, and must be finite all the same.
    step.gap.fill(
        [&](int i) { return h * combine(real(0) * k[kEnd][i], Pair::kError, k, kEnd + 1, i); });
    step.error = tolerance.norm(step.gap, u, step.u);
    step.evaluations = real(kEnd);
    // The last two stages are at one time, so their slopes differ by the Jacobian times their gap
    // (Hairer and Wanner, Solving ODEs II, IV.2).
    step.is_stiff = h * tolerance.largest(k[kEnd] - k[kEnd - 1], u, step.u) >
                    real(Pair::kStabilityLimit / 2) * tolerance.largest(step.u - last, u, step.u);

    const Mask interpolates = busy & (to_save < h) & (step.error <= real(1));
    if (any(interpolates)) prepare_dense_output(step, f, u, interpolates);
  }

  MACROSTEP_INLINE State interpolate(const Step& step, const Model& /*f*/, const State& u,
                                     Real theta) const {
    return State::of(
        [&](int i) { return along_step<kBulgeTerms>(u[i], step.u[i] - u[i], step.k, i, theta); });
  }

  MACROSTEP_INLINE Real interpolation_cost(const Step& /*step*/) const { return real(0); }

  // Only for a pair of degree 4.
  MACROSTEP_INLINE DenseOutput<Model::kStates> dense_output(const Step& step, const Model& /*f*/,
                                                            const State& u) const {
    static_assert(Pair::kDegree == DenseOutput<Model::kStates>::kDegree);
    return {u, step.u - u, {step.k[0], step.k[1], step.k[2]}};
  }

  MACROSTEP_INLINE Real conclude(const Step& step, Mask accepted, Real next_h) {
    slope_.assign_where(accepted, step.k[Pair::kEnd]);
    carry_.keep(accepted, step.lost);
    return next_h;
  }

  // A stiff method would start again, and pay for the steps that were not stiff. It should if both
  // the stiff steps so far and the steps to come cost more than that. Where the steps to come cost
  // far more, a trial that goes on risks more than a wrong guess, and a quarter of the evidence
  // will do.
  static MACROSTEP_INLINE Mask has_turned_stiff(const Real (&work)[kCounters], Real h, Real left) {
    const Real restart =
        real(kStiffStepCost) * (work[kSteps] - work[kStiffSteps]) + real(kPatience);
    const Real evidence =
        select(left > real(32) * restart * h, real(4), real(1)) * work[kStiffSteps];
    return (evidence > restart) & (work[kStiffSteps] > real(kPatience)) & (left > restart * h);
  }

 private:
  static constexpr int kBulgeTerms = Pair::kDegree - 1;
  static constexpr Scalar kStiffStepCost = 2;  // in explicit steps
  static constexpr Scalar kPatience = 10;

  static MACROSTEP_INLINE State stage(const Step& step, const State& u, int s) {
    return State::of([&](int i) { return u[i] + step.h * combine(Pair::kA[s], step.k, s, i); });
  }

  static MACROSTEP_INLINE void prepare_dense_output(Step& step, const Model& f, const State& u,
                                                    Mask where) {
    MACROSTEP_UNROLL
    for (int s = Pair::kEnd + 1; s < Pair::kStages; ++s) {
      const State point = stage(step, u, s);
      step.k[s].receive([&] { return f(step.t + real(Pair::kNodes[s]) * step.h, point); });
      step.error = select(where, step.error + real(0) * step.k[s].size(), step.error);
      step.evaluations = step.evaluations + ones(where);
    }
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      Real bulge[kBulgeTerms];
      find_bulge<Pair>(step.h, step.u[i] - u[i], step.k, i, bulge);
      MACROSTEP_UNROLL
      for (int j = 0; j < kBulgeTerms; ++j) step.k[j][i] = bulge[j];
    }
  }

  State slope_;  // at the current state
  Carry<Model::kStates> carry_;
};

// Order 7 takes about half the work of order 5 at the default tolerance. But switches and peaks in
// the states, and features, need a quartic dense output, and float32 cannot afford Verner's large
// coefficients.
template <class Model>
using ExplicitFor =
    Explicit<Model, Either<(sizeof(Scalar) == 8 && Model::kFeatures == 0 &&
                            !Model::kInputsUseStates && Model::kSwitches == Model::kTimed),
                           Verner7, Dopri5>>;

}  // namespace macrostep::kernel
