#pragma once

#include "fast_rates.hpp"
#include "relax.hpp"
#include "stepper.hpp"
#include "tableaux.hpp"

namespace macrostep::kernel {

// Adaptive projective integration: a Runge-Kutta pair on the relaxed field F(relax(u)), which has
// lost the stiffness of F. Where a burst would not pay, or would bias the result by more than the
// tolerance, the step is a plain explicit one within the stability limit.
template <class Model>
class AdaptivePi {
 public:
  using State = typename Model::State;

  static constexpr int kErrorOrder = Dopri5::kErrorOrder;
  static constexpr SelfRates kSelfRates = SelfRates::diagonal;
  static constexpr bool kIsProjective = true;
  static constexpr bool kHandsOver = false;

  struct Step : Trial<State> {
    Real wanted_h;
    Real own_error;  // before the driver has judged it
    Relaxation burst;
    Mask is_noisy;    // see `estimate_error`
    State unrelaxed;  // the end state
    State k[Dopri5::kStages];
    State gap;  // between the two solutions of the pair
    State self_rate;

    MACROSTEP_INLINE const State& estimate() const { return gap; }
    MACROSTEP_INLINE State self_rates() const { return self_rate; }
  };

  MACROSTEP_INLINE void start(Mask fresh, const State& slope) {
    slope_.assign_where(fresh, slope);
    rates_.start(fresh);
    carry_.clear(fresh);
    moved_ = select(fresh, real(0), moved_);
    curvature_ = select(fresh, real(static_cast<Scalar>(not_a_number())), curvature_);
  }

  template <class Tolerance>
  MACROSTEP_INLINE void attempt(Step& step, const Model& f, const Tolerance& tolerance,
                                const State& u, Mask busy, Real /*to_save*/) {
    typename Model::Partials jacobian;
    f.linearize(jacobian, step.t, u);
    const Real products = rates_.measure(f, jacobian, busy, moved_);
    plan(step, busy);
    if constexpr (Model::kFollowsScale) step.self_rate = f.self_rates(step.t, u);

    const Real h = step.h;
    State* k = step.k;
    State& v = step.unrelaxed;
    State sixth;
    k[0] = slope_;
    MACROSTEP_UNROLL
    for (int s = 1; s < Dopri5::kStages; ++s) {
      if (s == Dopri5::kEnd) sixth = v;
      const Real t = step.t + real(Dopri5::kNodes[s]) * h;
      v = State::of([&](int i) { return u[i] + h * combine(Dopri5::kA[s], k, s, i); });
      if constexpr (Carry<Model::kStates>::kIsNeeded) {
        if (s == Dopri5::kEnd)
          v = carry_.add(u, State::of([&](int i) { return h * combine(Dopri5::kA[s], k, s, i); }),
                         step.lost);
      }
      step.u = relax(f, step.burst, t, v);
      k[s] = f(t, step.u);
    }

    step.evaluations =
        real(Dopri5::kEnd) * (step.burst.evaluations() + real(1)) + products + real(1);
    estimate_error(step, f, tolerance, u);
    curvature_ = tolerance.norm(k[6] - k[0], u, step.u);
    curvature_h_ = h;
    const Mask is_biased = (step.burst.pairs > real(0)) & !(bias(step.burst, h) <= real(2));
    step.error = select(is_biased, max(step.error, real(2)), step.error);
    step.own_error = step.error;

    watch_stability(step, f, jacobian, v - sixth);
  }

  MACROSTEP_INLINE State interpolate(const Step& step, const Model& f, const State& u,
                                     Real theta) const {
    return relax(f, step.burst, step.t + theta * step.h, unrelaxed_output(step, u).at(theta));
  }

  // Where the fast states are noisy before relaxing, it goes through relaxed points.
  MACROSTEP_INLINE DenseOutput<Model::kStates> dense_output(const Step& step, const Model& f,
                                                            const State& u) const {
    DenseOutput<Model::kStates> dense = unrelaxed_output(step, u);
    if (!any(step.is_noisy)) return dense;
    State quarters[3] = {};
    MACROSTEP_NO_UNROLL
    for (int j = 1; j <= 3; ++j) {
      // Not indexed by j, so that a GPU can keep them in registers.
      quarters[0] = quarters[1];
      quarters[1] = quarters[2];
      quarters[2] = interpolate(step, f, u, real(static_cast<Scalar>(j) / 4));
    }
    dense.pass_through(step.is_noisy, quarters, step.u);
    return dense;
  }

  MACROSTEP_INLINE Real interpolation_cost(const Step& step) const {
    return step.burst.evaluations();
  }

  MACROSTEP_INLINE Real conclude(const Step& step, Mask accepted, Real next_h) {
    slope_.assign_where(accepted, step.k[6]);
    carry_.keep(accepted, step.lost);
    moved_ = select(accepted, step.h, real(0));
    rates_.forget_slowly();
    // Where the driver holds the step to less than the tolerance, it would hold the bias so too.
    curvature_ = curvature_ * larger(finite_or_zero(step.error / step.own_error), real(1));
    // While stability holds the steps back the proposed step still grows, until a burst pays.
    const Mask held_back = accepted & (step.h < step.wanted_h) & (next_h > step.h);
    return select(held_back, larger(next_h, step.wanted_h + step.h), next_h);
  }

 private:
  static constexpr Scalar kStable = 2.5;  // h*rate of an explicit step; the pair's limit is 3.3
  // h*rate of the relaxed field: what a burst is planned for, and what shows a mode that it missed.
  static constexpr Scalar kPlannedGain = 0.1;
  static constexpr Scalar kMostGain = 2;
  static constexpr int kMostPairs = 200;
  static constexpr Scalar kMostNoise = 1e-3;
  static constexpr Scalar kUlp = sizeof(Scalar) == 8 ? 0x1p-53 : 0x1p-24;

  static MACROSTEP_INLINE DenseOutput<Model::kStates> unrelaxed_output(const Step& step,
                                                                       const State& u) {
    DenseOutput<Model::kStates> dense;
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      dense.start[i] = u[i];
      dense.rise[i] = step.unrelaxed[i] - u[i];
      Real bulge[3];
      find_bulge<Dopri5>(step.h, dense.rise[i], step.k, i, bulge);
      MACROSTEP_UNROLL
      for (int j = 0; j < 3; ++j) dense.bulge[j][i] = bulge[j];
    }
    return dense;
  }

  // Chooses the shortest burst that makes a step of h stable, or else shortens the step.
  //
  // Let the fast rates r lie in [bottom, top], with centre c. Euler steps of 1/(c + d) and 1/(c -
  // d) multiply a mode by ((c - r)^2 - d^2)/(c^2 - d^2). At the Chebyshev nodes, d = cos(pi/4)
  // times the half width, that is at most q = w/(1 - w) in size, with w = (d/c)^2. The step back by
  // the burst's length S magnifies a mode by up to m = 1 + z + z*(z + mean_dt*top)/2, with z =
  // S*top. So after n pairs the relaxed field has h*rate <= h*top*m*q^n, and n is the least that
  // brings this under kPlannedGain. A stage then costs 2n + 3 right-hand sides, which pays only if
  // that is fewer than the explicit steps that would cover h.
  MACROSTEP_INLINE void plan(Step& step, Mask busy) const {
    const Real h = step.wanted_h = step.h;
    const Real top = rates_.top(h);
    const Real bottom = rates_.bottom(h);
    const Real centre = real(0.5) * (top + bottom);
    const Real node = real(0.35355339) * (top - bottom);  // the half width times cos(pi/4)
    const Real width = (node / centre) * (node / centre);
    const Real contraction = width / (real(1) - width);  // of any fast mode, by a pair

    Relaxation burst{real(1) / (centre + node), real(1) / (centre - node), real(0), real(0)};
    const Real explicit_steps = h * rates_.fastest() * real(1 / kStable);
    const Real mean = burst.mean_dt() * top;
    Real gain = h * top;
    Mask too_short = busy & (explicit_steps > real(1));
    Mask pays = too_short;
    for (int pairs = 1; any(too_short); ++pairs) {
      const auto count = static_cast<Scalar>(pairs);
      burst.pairs = select(too_short, real(count), burst.pairs);
      burst.pairs_before =
          select(too_short, real(static_cast<Scalar>(pairs >> 1)), burst.pairs_before);
      gain = gain * contraction;
      const Real back = burst.length() * top;
      const Real magnified = real(1) + back + real(0.5) * back * (back + mean);
      pays = pays & !(too_short &
                      ((real(2 * count + 3) > explicit_steps) | (burst.pairs > real(kMostPairs))));
      too_short = too_short & pays & (gain * magnified > real(kPlannedGain));
    }

    const Mask bursts = pays & (bias(burst, h) <= real(1));
    step.burst = {burst.short_dt, burst.long_dt, select(bursts, burst.pairs, real(0)),
                  select(bursts, burst.pairs_before, real(0))};
    step.h = select(bursts, h, h / larger(explicit_steps, real(1)));
  }

  // The embedded estimate is taken before relaxing, where it also shows a stage that its burst left
  // off the manifold. But rounding puts noise of h*rate ulps into the fast states. Where that nears
  // the tolerance it is allowed for, and the relaxed solutions are compared as well.
  template <class Tolerance>
  MACROSTEP_INLINE void estimate_error(Step& step, const Model& f, const Tolerance& tolerance,
                                       const State& u) const {
    const State& gap = step.gap;
    step.gap.fill(
        [&](int i) { return step.h * combine(Dopri5::kError, step.k, Dopri5::kStages, i); });
    const Real noise = smaller(real(kUlp) * step.h * rates_.fastest(), real(kMostNoise));
    const Mask is_noisy = step.is_noisy =
        (step.burst.pairs > real(0)) & (real(16) * noise > tolerance.rtol);
    step.error = tolerance.loosened(select(is_noisy, noise, real(0))).norm(gap, u, step.u);
    if (!any(is_noisy)) return;
    const State embedded = relax(f, step.burst, step.t + step.h, step.unrelaxed - gap);
    step.error =
        select(is_noisy, max(step.error, tolerance.norm(step.u - embedded, u, step.u)), step.error);
    step.evaluations = step.evaluations + ones(is_noisy) * step.burst.evaluations();
  }

  // What the embedded estimate cannot see, in units of the tolerance. Euler steps settle a fast
  // state dt*u''/(2*rate) off its manifold, and each burst moves the slow ones by O(S^3).
  MACROSTEP_INLINE Real bias(const Relaxation& burst, Real h) const {
    const Real length = burst.length();
    const Real per_h = real(1) / curvature_h_;
    return curvature_ * ((burst.mean_dt() * per_h) * real(0.5) / rates_.bottom(h) +
                         (length * per_h) * (length / h) * length * real(1.0 / 3));
  }

  // The last two stages are at the same time, so their slopes differ by what the relaxed field
  // makes of their gap. If that is much, the difference is a mode that the burst has missed.
  MACROSTEP_INLINE void watch_stability(Step& step, const Model& f,
                                        const typename Model::Partials& jacobian,
                                        const State& gap) {
    const State survivor = step.k[6] - step.k[5];
    const Real size = survivor.size();
    const Real rate = f.times(jacobian, survivor).size() / size;
    const Mask seen =
        (step.h * size > real(kMostGain) * gap.size()) & (step.h * rate > real(kMostGain));
    rates_.learn(seen, survivor, rate);
    step.is_stiff = seen | (step.h < step.wanted_h);
  }

  State slope_;  // at the current state: the last stage of one step is the first of the next
  FastRates<Model> rates_;
  Carry<Model::kStates> carry_;
  Real moved_;        // in time, since the rates were measured
  Real curvature_;    // h*|u''| of the last attempt in units of the tolerance; NaN before the first
  Real curvature_h_;  // and its h
};

}  // namespace macrostep::kernel
