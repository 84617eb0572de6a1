#pragma once

#include "tolerance.hpp"

namespace macrostep::kernel {

// Lets a member leave an unstable rest state beside which it starts. Its distance from that is far
// under the tolerance, and a long implicit step would damp it. So until a state has moved by a
// hundredth, its error is measured against how far it has moved.
template <int kSize>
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

  // Of an attempt from u, in units of that measure.
  template <class Step>
  MACROSTEP_INLINE Real error(const Step& step, const State& u, Mask busy) {
    const Mask applies = busy & is_near_;
    Real worst = real(0);
    if (!any(applies)) return worst;
    Mask is_near{};
    Real rate = real(0);
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) {
      const Real size = abs(origin_[i]);
      const Real moved = abs(u[i] - origin_[i]);
      const Mask stays = moved < real(kLeft) * size;
      const Real unit =
          real(kOfMotion) * larger(moved, abs(step.u[i] - origin_[i])) + real(kNoise) * size;
      worst = select(stays, larger(abs(step.estimate()[i]) * rough_reciprocal(unit), worst), worst);
      rate = select(stays, larger(step.self_rate[i], rate), rate);
      origin_[i] = select(applies & !stays, real(not_a_number()), origin_[i]);
      is_near = is_near | stays;
    }
    is_near_ = is_near_ & (is_near | !applies);
    attempts_ = attempts_ + ones(applies);
    // A distance of a few ulps shows in no estimate, but the rate at which it would grow does. A
    // stable state can have such a rate too, so that holds the first steps only.
    const Real growth =
        select(attempts_ < real(kCautiousAttempts), smaller(step.h * rate, real(10)), real(0));
    return select(applies, larger(growth * growth * growth * growth, worst), real(0));
  }

 private:
  static constexpr Scalar kLeft = 1e-2;
  static constexpr Scalar kOfMotion = 1e-5;
  static constexpr Scalar kNoise = sizeof(Scalar) == 8 ? 1e-12 : 1e-6;
  static constexpr Scalar kCautiousAttempts = 60;

  State origin_;  // NaN once the state has left it
  Mask is_near_;
  Real attempts_;
};

}  // namespace macrostep::kernel
