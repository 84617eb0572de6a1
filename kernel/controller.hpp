#pragma once

#include "functions.hpp"
#include "launch.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// Measures a vector in units of atol + rtol*|u|, by its largest component.
class Tolerance {
 public:
  MACROSTEP_INLINE explicit Tolerance(const Launch& launch)
      : rtol_(real(static_cast<Scalar>(launch.rtol))),
        atol_(static_cast<const Scalar*>(launch.method_scalars)) {}

  MACROSTEP_INLINE Real rtol() const { return rtol_; }

  MACROSTEP_INLINE Tolerance loosened(Real more_rtol) const {
    Tolerance loose = *this;
    loose.rtol_ = rtol_ + more_rtol;
    return loose;
  }

  // NaN unless `x` and `v` are finite, so that such a step cannot be accepted.
  template <int kSize>
  MACROSTEP_INLINE Real norm(const Vector<kSize>& x, const Vector<kSize>& u,
                             const Vector<kSize>& v) const {
    Real worst = real(0);
    Real poison = real(0);
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) {
      const Real unit = real(load(atol_ + i)) + rtol_ * larger(abs(u[i]), abs(v[i]));
      worst = larger(worst, abs(x[i]) * rough_reciprocal(unit));
      poison = poison + real(0) * (x[i] + v[i]);
    }
    return worst + poison;
  }

 private:
  Real rtol_;
  const Scalar* atol_;
};

// Chooses step sizes for a method whose error estimate goes as h^5: the classical rule, held back
// by Gustafsson's prediction where the error is on the rise.
class Controller {
 public:
  // A hundredth of the time in which the slope would change the state, and never the whole span.
  template <class State>
  MACROSTEP_INLINE Real start(Mask fresh, const Tolerance& tolerance, const State& u,
                              const State& slope, Real span) {
    growth_ = select(fresh, real(kFirstGrowth), growth_);
    last_h_ = select(fresh, real(0), last_h_);
    const Real size = larger(tolerance.norm(u, u, u), real(100));
    return smaller(real(0.01) * size / tolerance.norm(slope, u, u), real(1e-3) * span);
  }

  MACROSTEP_INLINE Real next(Real h, Real error, Mask accepted) {
    const Real room = rough_inverse_fifth_root(error);
    const Real trend = h * room * rough_reciprocal(last_h_ * last_room_);
    const Mask has_trend = accepted & (last_h_ > real(0));
    Real factor = real(kSafety) * room * select(has_trend, smaller(trend, real(1)), real(1));
    factor = select(error == error, factor, real(0));
    factor = larger(real(kLeastFactor), smaller(factor, select(accepted, growth_, real(kSafety))));

    growth_ = select(accepted, real(kGrowth), real(1));
    last_h_ = select(accepted, h, last_h_);
    last_room_ = select(accepted, smaller(room, real(kTrustedRoom)), last_room_);
    return h * factor;
  }

 private:
  static constexpr Scalar kSafety = 0.9;
  static constexpr Scalar kLeastFactor = 0.2;
  static constexpr Scalar kGrowth = 6;
  static constexpr Scalar kFirstGrowth = 100;  // the first step is only a guess
  static constexpr Scalar kTrustedRoom = 2.5;  // an error under 0.01 tells nothing of a trend

  Real growth_;
  Real last_h_;  // of the last accepted step; 0 before the first
  Real last_room_;
};

}  // namespace macrostep::kernel
