#pragma once

#include "passages.hpp"

namespace macrostep::kernel {

// An event that puts a noisy level back on its wall would fire again at once, and without end. In
// the limit it reflects the path: by the end of a step it has pushed the state back as far as the
// free path went beyond the wall (Skorokhod's problem; Lepingle, 1995). The direction is that in
// which its action moves a state that is beyond.
template <class Model>
class Reflection {
 public:
  using State = typename Model::State;
  using Levels = Passages<Model>;

  // Before the events of an instant at which some levels cross their walls, `met` among them.
  MACROSTEP_INLINE Reflection(Model& f, const Levels& levels, const typename Levels::Modes& crosses,
                              Real met)
      : levels_(levels), met_(met) {
    const auto modes = f.mode;
    const Flags held = f.conditions();
    MACROSTEP_EACH
    for (int k = 0; k < Model::kSwitches; ++k) {
      const Real side = levels.approach[k].side;
      f.mode[k] =
          select(crosses[k] != real(0), Model::is_floor(k) ? modes[k] + side : side, modes[k]);
    }
    const Flags holds = f.conditions();
    f.mode = modes;
    turns_ = Flags::of([&](int j) {
      const Mask turns = (abs(holds[j]) > real(0)) & !(abs(held[j]) > real(0));
      is_any_ = is_any_ | turns;
      return ones(turns);
    });
  }

  // Whether the noise is much weaker on the wall than a spread of h inside, as sqrt(x) is at 0. To
  // reflect the noise that a step has frozen would then push a path that needs no push.
  MACROSTEP_INLINE Mask has_faded(const Model& f, const Leg<State>& leg, Real h,
                                  const State& amplitudes) const {
    const State lift = levels_.loadings.lift(met_);
    const Real inwards =
        of([&](int k) { return -levels_.approach[k].side * sqrt(levels_.loadings.rate(k) * h); });
    const State inside = f.amplitudes(leg.t, leg.start + inwards * lift);
    Mask fades{};
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      fades = fades | ((lift[i] != real(0)) & (abs(amplitudes[i]) < real(kFaded) * abs(inside[i])));
    }
    return fades;
  }

  // After the events, for the rest of a step of h. Moves its end, and takes out the noise that is
  // then accounted for. Returns the lanes in which the events are such a wall.
  MACROSTEP_INLINE Mask push(const Model& f, Leg<State>& leg, Real h, const State& units,
                             const Draws<Model>& draws, Real own_throw, Mask where) const {
    where = where & is_any_;
    if (!any(where)) return where;
    auto loadings = levels_.loadings;
    loadings.take(draws.template dice<false>(own_throw));
    const auto gap_at_end = [&](const State& u) {
      const auto levels = f.levels(leg.t + leg.length, u);
      return of([&](int k) { return levels_.approach[k].gap(levels[k]); });
    };
    const Real rest = gap_at_end(leg.end);
    const Real near = of([&](int k) { return levels_.nearness[k]; });
    const Real depth = of([&](int k) {
      const Approach& own = levels_.approach[k];
      return loadings.bridge(k, own, own.wall, own.wall - own.side * rest, leg.length).depth();
    });
    // The end must be clearly inside, or the event would not be armed again.
    const Real needed = larger(depth, larger(near - rest, near));

    const Real rate = of([&](int k) { return loadings.rate(k); });
    const Mask is_noisy = rate > real(0);
    const Real probed = select(is_noisy, larger(sqrt(rate * h), needed), -rest);
    const State lift = loadings.lift(met_);
    State beyond = leg.end;
    beyond.assign_where(
        is_noisy,
        leg.start + (of([&](int k) { return levels_.approach[k].side; }) * probed) * lift);
    const State direction = find_direction(f, leg, beyond, units);

    where = where & (probed > real(0));
    Real factor = needed / probed;
    MACROSTEP_NO_UNROLL
    for (int round = 0; round < kSecantRounds && any(where); ++round) {
      const Real gained = gap_at_end(leg.end + factor * direction) - rest;
      where = where & (gained > real(kLeastGain) * needed);
      factor = factor * needed / gained;
    }
    leg.end.assign_where(where, leg.end + factor * direction);
    leg.amplitudes.fill(
        [&](int i) { return select(where & (lift[i] != real(0)), real(0), leg.amplitudes[i]); });
    return where;
  }

 private:
  using Flags = Vector<Model::kTriggers>;
  // A wall takes back all of a depth, and a mirror twice that. Other events take back none.
  static constexpr Scalar kLeastGain = 0.25;
  // An amplitude that does not vanish changes far less within a spread.
  static constexpr Scalar kFaded = 0.5;
  static constexpr int kSecantRounds = 4;

  template <class Value>
  MACROSTEP_INLINE Real of(Value value) const {
    return Levels::of(met_, value);
  }

  // What the events do beyond the wall, less what they do on it, such as to count.
  MACROSTEP_INLINE State find_direction(const Model& f, const Leg<State>& leg, const State& beyond,
                                        const State& units) const {
    State direction = State::of([](int) { return real(0); });
    MACROSTEP_NO_UNROLL
    for (int pass = 0; pass < 2; ++pass) {
      const State& from = pass == 0 ? leg.start : beyond;
      State u = from;
      MACROSTEP_EACH
      for (int j = 0; j < Model::kTriggers; ++j) {
        const int e = Model::triggered(j);
        Vector<Model::kEffects> values{};
        f.effects(e, leg.t, u, units, values);
        State next = u;
        auto later = f.assigned;
        f.fire(e, values, next, later);
        u.assign_where(turns_[j] > real(0), next);
      }
      direction = (u - from) - direction;
    }
    return direction;
  }

  const Levels& levels_;
  Real met_;
  Mask is_any_{};
  Flags turns_;  // 1 for the events whose conditions turn true beyond the wall
};

}  // namespace macrostep::kernel
