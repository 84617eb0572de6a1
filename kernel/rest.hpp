#pragma once

#include "tolerance.hpp"

namespace macrostep::kernel {

// Lets a member leave an unstable rest state beside which it starts. Its distance from that is far
// under the tolerance, and a long implicit step would damp it. So until a state has moved by a
// hundredth, its error is measured against how far it has moved.
//
// With `kIsWhole`, that ends for all once any state has left, or starts fast enough to leave within
// the span. It is for a method that cannot afford to follow a model on the move so closely.
template <int kSize, bool kIsWhole>
class RestWatch {
 public:
  using State = Vector<kSize>;

  // States with a given atol are left to it.
  MACROSTEP_INLINE void start(Mask fresh, GivenAtol given, const State& u) {
    origin_.assign_where(fresh, State::of([&](int i) {
                           return select((u[i] == real(0)) | (given[i] > real(0)),
                                         real(not_a_number()), u[i]);
                         }));
    is_near_ = is_near_ | fresh;
    attempts_ = select(fresh, real(0), attempts_);
  }

  // The error allowed to state i at the value u; NaN once it has left.
  MACROSTEP_INLINE Real unit(int i, Real u) const {
    return real(kOfMotion) * abs(u - origin_[i]) + real(kNoise) * abs(origin_[i]);
  }
  MACROSTEP_INLINE Mask has_moved(int i, Real u) const { return !(u == origin_[i]); }

  // Of an attempt from u, in units of that measure.
  template <class Step>
  MACROSTEP_INLINE Real error(const Step& step, const State& u, Real span, Mask busy) {
    const Mask applies = busy & is_near_;
    Real worst = real(0);
    if (!any(applies)) return worst;
    Mask is_near{};
    Mask is_leaving{};
    Real rate = real(0);
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) {
      const Real size = abs(origin_[i]);
      const Real moved = abs(u[i] - origin_[i]);
      const Mask stays = moved < real(kLeft) * size;
      const Real unit = larger(this->unit(i, u[i]), this->unit(i, step.u[i]));
      worst = select(stays, larger(abs(step.estimate()[i]) * rough_reciprocal(unit), worst), worst);
      rate = select(stays, larger(step.self_rate[i], rate), rate);
      const Mask is_fast = abs(step.u[i] - u[i]) * span > real(kLeft) * size * step.h;
      is_leaving = is_leaving | (moved >= real(kLeft) * size) |
                   (is_fast & (attempts_ < real(kCautiousAttempts)));
      origin_[i] = select(applies & !stays, real(not_a_number()), origin_[i]);
      is_near = is_near | stays;
    }
    if constexpr (kIsWhole) {
      origin_.assign_where(applies & is_leaving & (step.error <= real(1)),
                           State::of([](int) { return real(not_a_number()); }));
      is_near = is_near & !(is_leaving & (step.error <= real(1)));
    }
    is_near_ = is_near_ & (is_near | !applies);
    attempts_ = attempts_ + ones(applies);
    // A distance of a few ulps shows in no estimate, but the rate at which it would grow does. A
    // stable state can have such a rate too, so that holds the first steps only.
    const Real growth = select(attempts_ < real(kCautiousAttempts),
                               smaller(step.h * rate, real(kMostGrowth)), real(0));
    return select(applies, larger(growth * growth * growth * growth, worst), real(0));
  }

 private:
  // Of its size. From there on the default rtol is 1e-4 of the motion.
  static constexpr Scalar kLeft = 1e-2;
  // Of the distance: what keeps the time of leaving good to about 1e-4.
  static constexpr Scalar kOfMotion = 1e-5;
  // Of its size: rounding, as an error estimate magnifies it.
  static constexpr Scalar kNoise = sizeof(Scalar) == 8 ? 1e-12 : 1e-6;
  // h*rate: more would cut the next step by no more than this does.
  static constexpr Scalar kMostGrowth = 10;
  // Steps of one e-fold each take rounding to kLeft in about half as many.
  static constexpr Scalar kCautiousAttempts = 60;

  State origin_;  // NaN once the state has left it
  Mask is_near_;
  Real attempts_;
};

}  // namespace macrostep::kernel
