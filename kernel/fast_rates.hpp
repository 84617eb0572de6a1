#pragma once

#include "functions.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// Follows the range of a member's fast rates along its trajectory, from products with the
// Jacobian alone. The top comes from power iteration, continued from step to step. The bottom
// comes from what survives the bursts.
template <class Model>
class FastRates {
 public:
  using State = typename Model::State;
  using Partials = typename Model::Partials;

  // Modes slower than this fraction of the fastest are not worth a burst.
  static constexpr Scalar kWidestSpread = 1.0 / 64;

  MACROSTEP_INLINE void start(Mask fresh) {
    mode_.assign_where(fresh, seed());
    fastest_ = select(fresh, real(0), fastest_);
    spread_ = select(fresh, real(1), spread_);
    drift_ = select(fresh, real(0), drift_);
  }

  // Measures the spectral radius anew, `moved` after the last time. Returns the products taken.
  MACROSTEP_INLINE Real measure(const Model& f, const Partials& jacobian, Mask busy, Real moved) {
    const Real before = fastest_;
    Real products = real(0);
    Mask unsettled = busy;
    MACROSTEP_NO_UNROLL
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      if (!any(unsettled)) break;
      const Real rate = follow(unsettled, f.times(jacobian, mode_));
      const Real change = abs(rate - fastest_);
      fastest_ = select(unsettled, rate, fastest_);
      products = products + ones(unsettled);
      unsettled = unsettled & (change > real(0.02) * rate);
    }
    const Real drift = finite_or_zero(abs(fastest_ - before) / (smaller(before, fastest_) * moved));
    drift_ = select(moved > real(0), drift, drift_);
    return products;
  }

  // Learns from a mode that the stages of a step magnified, where `seen`.
  MACROSTEP_INLINE void learn(Mask seen, const State& mode, Real rate) {
    const Real ratio = rate / fastest_;
    const Mask is_below = seen & (ratio < spread_) & (ratio > real(kWidestSpread));
    spread_ = select(is_below, real(0.9) * ratio, spread_);
    const Mask is_above = seen & (ratio > real(1 + kLeastMargin));
    if (any(is_above)) follow(is_above, mode);
  }

  // The range may have shrunk, and only trying a narrower one can show that.
  MACROSTEP_INLINE void forget_slowly() { spread_ = smaller(real(1.005) * spread_, real(1)); }

  MACROSTEP_INLINE Real fastest() const { return fastest_; }
  // The range that a burst must cover to last through a step of h.
  MACROSTEP_INLINE Real top(Real h) const { return fastest_ * margin(h); }
  MACROSTEP_INLINE Real bottom(Real h) const { return fastest_ * spread_ / margin(h); }

 private:
  static constexpr int kMostIterations = 8;
  static constexpr Scalar kLeastMargin = 0.05;

  // Irregular, so that it has a part in every mode of a symmetric model too.
  static MACROSTEP_INLINE State seed() {
    return State::of([](int i) {
      const auto size =
          static_cast<Scalar>(37 * i % 61 + 31) * Scalar{1.0F / (61 * Model::kStates)};
      return real(i % 2 == 0 ? size : -size);
    });
  }

  // Makes the vector, normalised, the iterate, and returns its size.
  MACROSTEP_INLINE Real follow(Mask where, const State& vector) {
    const Real size = vector.size();
    const Real scale = real(1) / size;
    const Mask is_usable = is_finite(size) & is_finite(scale);
    const State fallback = seed();
    mode_.assign_where(
        where, State::of([&](int i) { return select(is_usable, scale * vector[i], fallback[i]); }));
    return finite_or_zero(size);
  }

  MACROSTEP_INLINE Real margin(Real h) const {
    return real(1 + kLeastMargin) + smaller(drift_ * h, real(1));
  }

  State mode_;
  Real fastest_;
  Real spread_;  // the slowest fast rate over the fastest
  Real drift_;   // the relative change of the fastest rate per unit time
};

}  // namespace macrostep::kernel
