#pragma once

#include "model.hpp"

namespace macrostep::kernel {

// Gets a member going whose slope is not finite at the very instant of a start or a switch, as that
// of t^-0.3 or z/t is at 0. It leaps over a time too short to matter. Along the leap each slope is
// taken for a power of the time since that instant, so an integrable pole keeps its whole area:
//   F(s) = F(leap)*(s/leap)^p   has the integral   leap*F(leap)/(1 + p).
template <class Model>
struct SingularStart {
  using State = typename Model::State;

  Mask has_leapt;
  Real leap;
  State u;      // after it
  State slope;  // there

  // For the lanes that are `stuck` at (t, from), in a run that lasts `span`.
  template <class Tolerance>
  static MACROSTEP_STAGE SingularStart find(const Model& f, Mask stuck, Real t, const State& from,
                                            const Tolerance& tolerance, Real span) {
    SingularStart start{Mask{}, real(0), from, from};
    Real first = larger(real(kShortest) * span, real(kEpsilon) * abs(t));
    MACROSTEP_NO_UNROLL
    for (; any(stuck); first = real(kGrowth) * first) {
      stuck = stuck & (first <= real(kLongest) * (span + abs(t)));
      const SingularStart trial = attempt(f, t, from, first, tolerance);
      const Mask works = stuck & trial.has_leapt;
      start.has_leapt = start.has_leapt | works;
      start.leap = select(works, trial.leap, start.leap);
      start.u.assign_where(works, trial.u);
      start.slope.assign_where(works, trial.slope);
      stuck = stuck & !works;
    }
    return start;
  }

 private:
  static constexpr bool kDouble = sizeof(Scalar) == 8;
  // Of the span. The shortest leaves room for t^-5, and the longest is under any tolerance.
  static constexpr Scalar kShortest = kDouble ? 1e-60 : 1e-20;
  static constexpr Scalar kLongest = kDouble ? 1e-12 : 1e-6;
  static constexpr Scalar kGrowth = 16;
  // A leap is this many times the first time with a finite slope, so that rounding hardly moves p.
  static constexpr Scalar kClearance = 32;
  // With 1 + p under this, the area may be infinite.
  static constexpr Scalar kLeastOrder = 0.02;
  // Stands for a state that is 0, where it makes a slope 0/0.
  static constexpr Scalar kAlmostZero = kDouble ? 1e-100 : 1e-18;

  enum Probe { kNudged, kNudgedFurther, kFirst, kNear, kFar, kLanded, kProbes };

  // One loop, so that the model's code is compiled once.
  template <class Tolerance>
  static MACROSTEP_INLINE SingularStart attempt(const Model& f, Real t, const State& from,
                                                Real first, const Tolerance& tolerance) {
    SingularStart trial{!Mask{}, real(kClearance) * first, from, from};
    State heading = from;  // the part of the slope that is defined at the instant
    MACROSTEP_NO_UNROLL
    for (int probe = 0; probe < kProbes; ++probe) {
      const Real s = probe <= kFirst ? first : probe == kFar ? real(2) * trial.leap : trial.leap;
      const Real nudge = real(probe == kNudged ? kAlmostZero : 2 * kAlmostZero);
      const State slope = f(t + s, State::of([&](int i) {
                              if (probe == kLanded) return trial.u[i];
                              if (probe >= kFirst) return from[i] + s * heading[i];
                              return select(from[i] == real(0), nudge, from[i]);
                            }));
      if (probe >= kFirst) trial.has_leapt = trial.has_leapt & is_finite(slope.size());
      MACROSTEP_EACH_SELDOM
      for (int i = 0; i < Model::kStates; ++i) {
        if (probe == kNudged) heading[i] = finite_or_zero(slope[i]);
        if (probe == kNudgedFurther) {
          const Mask is_own = abs(slope[i] - heading[i]) <= real(0.25) * abs(heading[i]);
          heading[i] = select(is_own, heading[i], real(0));
        }
        if (probe == kFar) add_area(trial, i, slope[i], tolerance);
      }
      trial.slope = slope;
    }
    return trial;
  }

  // From the slopes at the end of the leap and twice as far.
  template <class Tolerance>
  static MACROSTEP_INLINE void add_area(SingularStart& trial, int i, Real far,
                                        const Tolerance& tolerance) {
    const Real near = trial.slope[i];
    const Real order =
        select(far / near > real(0), real(1) + log(far / near) * real(1 / kLogOfTwo), real(1));
    const Real area = trial.leap * near / order;
    // The area is exact to first order in the state, or where the state does not count.
    const Real size = abs(trial.u[i]);
    const Mask is_small = (abs(area) <= sqrt(tolerance.rtol) * size) | (size <= tolerance.atol[i]);
    trial.has_leapt = trial.has_leapt & (order > real(kLeastOrder)) & is_small;
    trial.u[i] = trial.u[i] + area;
  }
  static constexpr double kLogOfTwo = 0.6931471805599453;
};

}  // namespace macrostep::kernel
