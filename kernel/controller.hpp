#pragma once

#include "tolerance.hpp"

namespace macrostep::kernel {

// Chooses step sizes for a method whose error estimate goes as h^kOrder: the classical rule, held
// back by Gustafsson's prediction where the error is on the rise.
template <int kOrder>
class Controller {
 public:
  // A hundredth of the time in which the slope would change the state, and never the whole span.
  // With `watches_rest`, a start that hardly moves gets a step that resolves what motion there is.
  template <class Tolerance, class State>
  static MACROSTEP_INLINE Real first_step(const Tolerance& tolerance, const State& u,
                                          const State& slope, Real span, bool watches_rest) {
    const Real size = larger(tolerance.norm(u, u, u), real(100));
    const Real speed = tolerance.norm(slope, u, u);
    const Real h = smaller(real(0.01) * size / speed, real(1e-3) * span);
    if (!watches_rest) return h;
    return select(h * speed < real(1e-4) * size, smaller(real(1e-9) * size / speed, h), h);
  }

  MACROSTEP_INLINE void start(Mask where) {
    growth_ = select(where, real(kFirstGrowth), growth_);
    last_h_ = select(where, real(0), last_h_);
  }

  MACROSTEP_INLINE Real next(Real h, Real error, Mask accepted) {
    const Real ratio =
        rough_inverse_root<kOrder>(error);  // of the step that gives an error of 1, to h
    const Real trend = h * ratio * rough_reciprocal(last_h_ * last_ratio_);
    const Mask has_trend = accepted & (last_h_ > real(0));
    Real factor = real(kSafety) * ratio * select(has_trend, smaller(trend, real(1)), real(1));
    factor = select(error == error, factor, real(0));
    factor = larger(real(kLeastFactor), smaller(factor, select(accepted, growth_, real(kSafety))));

    growth_ = select(accepted, real(kGrowth), real(1));
    last_h_ = select(accepted, h, last_h_);
    last_ratio_ = select(accepted, smaller(ratio, real(kTrustedRatio)), last_ratio_);
    return h * factor;
  }

 private:
  // A higher order turns the same misjudgement of h into a larger error, and so more rejections.
  static constexpr Scalar kSafety = kOrder > 5 ? 0.75 : 0.9;
  static constexpr Scalar kLeastFactor = 0.2;
  static constexpr Scalar kGrowth = 6;
  static constexpr Scalar kFirstGrowth = 100;   // the first step is only a guess
  static constexpr Scalar kTrustedRatio = 2.5;  // an error under 0.01 tells nothing of a trend

  Real growth_;
  Real last_h_;  // of the last accepted step; 0 before the first
  Real last_ratio_;
};

}  // namespace macrostep::kernel
