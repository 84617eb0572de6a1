#pragma once

#include "bridge.hpp"
#include "dense_output.hpp"

namespace macrostep::kernel {

// What is left of a noisy step.
template <class State>
struct Leg {
  Real t;
  Real length;
  State start;
  State end;
  State amplitudes;
};

// Finds where the noisy levels of a model's switches first reach their walls on a leg. A level is
// named by its index as a Real, which differs by lane.
template <class Model>
class Passages {
 public:
  using State = typename Model::State;
  using Modes = Vector<Model::kSwitches>;
  static constexpr int kCount = Model::kSwitches;
  static constexpr Scalar kNone = -1;

  Loadings<Model, kCount, 0, Model::kLevelEntries> loadings;
  // By level.
  Approach approach[kCount];
  Modes nearness;  // within which it is on its wall
  Modes is_rough;  // 1 if it follows its bridge, and 0 if the chord

  // h is the whole step. The levels `in_contact` have just crossed their walls, and would do so
  // again without end; so they follow the chord.
  MACROSTEP_INLINE Passages(const Model& f, const Leg<State>& leg, Real h, const State& units,
                            const Modes& in_contact)
      : loadings(f.level_gradient(leg.t, leg.start), leg.amplitudes),
        from_(f.levels(leg.t, leg.start)),
        to_(f.levels(leg.t + leg.length, leg.end)) {
    const Modes tolerances = f.level_tolerances(leg.t, leg.start, units);
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) {
      approach[k] = Approach::in_cell(Model::is_floor(k), f.mode[k], from_[k], to_[k]);
      nearness[k] = Bridge::nearness(loadings.rate(k) * h, tolerances[k]);
      is_rough[k] = ones(Bridge::is_rough(loadings.rate(k) * leg.length, tolerances[k]) &
                         (in_contact[k] == real(0)) & is_finite(from_[k] + to_[k] + f.mode[k]));
    }
  }

  // Where a level passes before the fraction `theta` of the leg, that becomes when the first does.
  // Returns which that is.
  MACROSTEP_INLINE Real find_first(const Dice<Model>& dice, Real length, Real& theta, Mask where) {
    loadings.take(dice);
    Real which = real(kNone);
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) {
      const Bridge bridge = loadings.bridge(k, approach[k], from_[k], to_[k], length);
      const Mask passes = where & (is_rough[k] > real(0)) & bridge.passes();
      if (!any(passes)) continue;
      const Real when = bridge.passage();
      const Mask is_first = passes & (when <= theta);
      theta = select(is_first, when, theta);
      which = select(is_first, real(k), which);
    }
    return which;
  }

  // Draws the state at theta, given that level `which` is just beyond its wall there, and that none
  // has passed before. `dice` become those of the way there, from the throws after `first_throw`.
  // Returns the lanes in which no throw has kept the other levels from passing.
  MACROSTEP_INLINE Mask place(const Model& f, const Leg<State>& leg, Real theta, Real which,
                              const Draws<Model>& draws, Real first_throw, Mask where, State& point,
                              Dice<Model>& dice) {
    const State lift = loadings.lift(which);
    const Modes ties = loadings.ties(lift);
    const Real length = theta * leg.length;
    const Real spread = sqrt(length * (real(1) - theta));
    const Real near = of(which, [&](int k) { return nearness[k]; });
    const Real aim = of(which, [&](int k) { return approach[k].wall + approach[k].side * near; });
    const Real rate = of(which, [&](int k) { return loadings.rate(k); });
    const Real farthest = real(kFarthestSpreads) * sqrt(rate * leg.length) + real(2) * near;
    MACROSTEP_NO_UNROLL
    for (int attempt = 1; attempt <= kAttempts && any(where); ++attempt) {
      const Dice<Model> fresh = draws.template dice<true>(first_throw + real(attempt));
      State u = State::of([&](int i) {
        const Real on_chord = leg.start[i] + theta * (leg.end[i] - leg.start[i]);
        return Model::is_noisy(i) ? on_chord + spread * leg.amplitudes[i] * fresh.normal[3][i]
                                  : on_chord;
      });
      Modes levels;
      MACROSTEP_NO_UNROLL
      for (int round = 0; round < kNewtonRounds; ++round) {
        levels = f.levels(leg.t + length, u);
        const Real miss = aim - of(which, [&](int k) { return levels[k]; });
        u += select(abs(miss) < farthest, miss, real(0)) * lift;
      }
      point.assign_where(where, u);
      dice.assign_where(where, fresh);

      loadings.take(fresh);
      Mask is_forestalled{};
      MACROSTEP_EACH
      for (int k = 0; k < kCount; ++k) {
        is_forestalled = is_forestalled |
                         ((is_rough[k] > real(0)) & (ties[k] == real(0)) &
                          loadings.bridge(k, approach[k], from_[k], levels[k], length).passes());
      }
      where = where & is_forestalled;
    }
    return where;
  }

  MACROSTEP_INLINE Mask is_on_wall(int k, Real level) const {
    return abs(approach[k].gap(level)) <= nearness[k];
  }

  // Of the levels that cross their walls at an instant, and do not jump them, the noisiest.
  MACROSTEP_INLINE Real find_met(const Modes& levels, const Modes& crosses) const {
    Real which = real(kNone);
    Real most = real(-1);
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) {
      const Mask is_noisier =
          (crosses[k] != real(0)) & is_on_wall(k, levels[k]) & (loadings.rate(k) > most);
      which = select(is_noisier, real(k), which);
      most = select(is_noisier, loadings.rate(k), most);
    }
    return which;
  }

  // value(k) for the level `which`, or 0 for none.
  template <class Value>
  static MACROSTEP_INLINE Real of(Real which, Value value) {
    Real own = real(0);
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) own = select(which == real(k), value(k), own);
    return own;
  }

  // Most are accepted at once. The last stands, and any level passes on the way to it.
  static constexpr int kAttempts = 14;

 private:
  // A level that misses its wall by more has jumped or is curved, and is left to a shorter leg.
  static constexpr Scalar kFarthestSpreads = 8;
  static constexpr int kNewtonRounds = 3;

  Modes from_;
  Modes to_;
};

}  // namespace macrostep::kernel
