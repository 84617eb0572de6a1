#pragma once

#include "clock.hpp"

namespace macrostep::kernel {

// Tells when a member with switches, poles or domains gets nowhere, and must fail.
//
// One may stall a rounding error short of a pole: every step that would move it is rejected, and
// those that leave it in place are long enough for the clock. Another, in the upswing of a spike,
// may need steps that the clock cannot resolve, and yet reach its threshold in them. So such
// attempts are counted against a patience, which comes back as soon as the member gets on.
template <bool kHasThresholds>
class Headway {
 public:
  MACROSTEP_INLINE void start(Mask where) { spent_ = select(where, real(0), spent_); }

  // After an attempt; h is the next step.
  MACROSTEP_INLINE void see(const Clock& clock, Real h, Mask moves, Mask accepted, Real max_steps) {
    const Mask crawls = h * larger(real(kFarTooMany) * max_steps, real(kTooMany)) < clock.high;
    const Real forgiven = select(clock.resolves(h), real(-kForgiven), real(kUnresolvedCost));
    const Real spent = larger(spent_ + select(accepted, forgiven, real(1)), real(0));
    spent_ = select(moves, select(crawls, spent, real(0)), spent_);
  }

  MACROSTEP_INLINE Mask is_lost(const Clock& clock, Real h) const {
    const Mask is_step = kHasThresholds ? h > real(Clock::kShortest) : clock.resolves(h);
    return !is_step | (spent_ > real(kPatience));
  }

 private:
  // A step crawls if the time so far would take this many of it, and kFarTooMany times max_steps.
  static constexpr Scalar kTooMany = 1e8;
  static constexpr Scalar kFarTooMany = 100;
  // In rejections. A stall has one for each step or two, and a fast transition far fewer than one
  // for four.
  static constexpr Scalar kPatience = 200;
  static constexpr Scalar kForgiven = 0.25;
  // Ten thousand steps take an exponential through all the range of float64.
  static constexpr Scalar kUnresolvedCost = 0.02;

  Real spent_;
};

}  // namespace macrostep::kernel
