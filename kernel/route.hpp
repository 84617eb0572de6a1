#pragma once

#include "passages.hpp"

namespace macrostep::kernel {

// The end of a piece of a noisy step.
template <class Model>
struct Halt {
  using State = typename Model::State;

  Real theta;  // of the leg
  State u;
  Dice<Model> dice;  // of the way there
  Real passes;       // the rough level that was drawn to pass there, if it has
  Real misses;       // or if it has not, being curved or having jumped
  Mask is_instant;
  Mask is_whole;  // the piece is all of the bridge that the dice are for
  Mask is_brief;  // it is a tiny part of the step, and ends at no such passage
};

// Cuts a noisy step into pieces that each end where a switch comes.
//
// The smooth levels are looked for along the chord of what is left, and the rough ones on their
// bridges. The state at the first of these is drawn as a waypoint. The path then takes the line to
// that, on which all switches are found in their order, so that no mode is ever out of date.
template <class Model>
class Route {
 public:
  using State = typename Model::State;
  using Levels = Passages<Model>;

  // `search(chord, span, where, ignored, reach)` returns the lanes in which it finds a switch.
  template <class Search>
  MACROSTEP_INLINE Halt<Model> next(const Model& f, const Leg<State>& leg, Real h, Levels& levels,
                                    const Draws<Model>& draws, Mask goes, Search search) {
    const Real none = real(Levels::kNone);
    Halt<Model> halt{real(1), leg.end, {}, none, none, Mask{}, goes & !has_waypoint_, Mask{}};
    const Mask is_new = halt.is_whole;
    if constexpr (Model::kLevelEntries + Model::kCurveEntries > 0)
      halt.dice = draws.template dice<false>(first_throw_);
    Chord<Model::kStates> chord{leg.start, State::of([&](int i) {
                                  return real(1 + kSlack) * (leg.end[i] - leg.start[i]);
                                })};
    Real span = real(1 + kSlack);  // of the chord, in the leg
    Mask searches = is_new & (levels.is_rough.size() < real(Model::kSwitches));
    auto ignored = levels.is_rough;
    Mask is_cut;
    Real reach;
    MACROSTEP_NO_UNROLL
    for (int pass = 0; pass < 2; ++pass) {
      reach = real(1);
      is_cut = Mask{};
      if (any(searches)) is_cut = search(chord, span, searches, ignored, reach);
      if (pass == 1) break;
      plan(f, leg, h, levels, draws, is_new, is_cut, span * reach, halt);
      searches = goes & has_waypoint_;
      ignored = {};
      chord.rise = waypoint_ - leg.start;
      span = real(1) - smaller(after_waypoint_ / leg.length, real(1));
    }
    if (any(searches)) walk(f, leg, levels, chord, span, searches, is_cut, reach, halt);
    halt.is_brief = (halt.theta * leg.length < real(kAtOnce) * h) & (halt.passes == none);
    // Whether a level comes back along the chord in one piece or in none may be up to rounding.
    last_throw_ = first_throw_ + real(kThrows - 1);
    first_throw_ = first_throw_ + select(halt.is_brief & !searches, real(0), real(kThrows));
    return halt;
  }

  // For a reflection at the last halt.
  MACROSTEP_INLINE Real spare_throw() const { return last_throw_; }

  // Events have moved the state, and what is left of the step moves with it.
  MACROSTEP_INLINE void shift(Leg<State>& leg, const State& before) {
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      const Mask has_jumped = leg.start[i] != before[i];
      leg.end[i] = select(has_jumped, leg.start[i] + (leg.end[i] - before[i]), leg.end[i]);
      waypoint_[i] = select(has_jumped, leg.start[i] + (waypoint_[i] - before[i]), waypoint_[i]);
    }
  }

  MACROSTEP_INLINE void drop_waypoint(Mask where) { has_waypoint_ = has_waypoint_ & !where; }

 private:
  // Of the dice for a piece: one to find its end, some to place that, and one for a reflection.
  static constexpr int kThrows = Levels::kAttempts + 2;
  // Of a step. Up to here the chord stands for the bridge, at the cost of that share of a variance.
  static constexpr Scalar kAtOnce = 1e-2;
  // Of a leg. A smooth switch that is this near to its end makes that an instant, so that rounding
  // does not decide the step of one such as t > 1. A waypoint lies this far beyond any other.
  static constexpr Scalar kSlack = 1e-4;

  // For the lanes with no waypoint, where a smooth switch `is_cut` at theta.
  MACROSTEP_INLINE void plan(const Model& f, const Leg<State>& leg, Real h, Levels& levels,
                             const Draws<Model>& draws, Mask where, Mask is_cut, Real theta,
                             Halt<Model>& halt) {
    theta = select(is_cut & (theta < real(1 - kSlack)), theta, real(1));
    const Mask is_inside = (theta < real(1)) & (theta * leg.length >= real(kAtOnce) * h);
    theta = select(is_inside, theta + real(kSlack), theta);
    const Real which = levels.find_first(halt.dice, leg.length, theta, where);
    const Mask is_drawn = is_inside | (which >= real(0));
    halt.is_instant = is_cut & !is_drawn;
    halt.is_whole = halt.is_whole & (is_drawn | (theta == real(1)));
    halt.theta = theta;
    halt.u.assign_where(theta < real(1), leg.start + theta * (leg.end - leg.start));
    if (!any(is_drawn)) return;
    const Mask is_forestalled =
        levels.place(f, leg, theta, which, draws, first_throw_, is_drawn, waypoint_, halt.dice);
    halt.is_whole = halt.is_whole & !is_forestalled;
    has_waypoint_ = has_waypoint_ | is_drawn;
    after_waypoint_ = select(is_drawn, (real(1) - theta) * leg.length, after_waypoint_);
    which_ = select(is_drawn, which, which_);
  }

  // Goes `reach` of the way to the waypoint, which is at `span` of the leg.
  MACROSTEP_INLINE void walk(const Model& f, const Leg<State>& leg, const Levels& levels,
                             const Chord<Model::kStates>& chord, Real span, Mask where, Mask is_cut,
                             Real reach, Halt<Model>& halt) {
    halt.theta = select(where, span * reach, halt.theta);
    halt.u.assign_where(where, chord.at(reach));
    halt.is_instant = halt.is_instant | is_cut;
    const auto here = f.levels(leg.t + halt.theta * leg.length, halt.u);
    const auto there = f.levels(leg.t + span * leg.length, waypoint_);
    const Real left = Levels::of(
        which_, [&](int k) { return abs(there[k] - here[k]) - real(2) * levels.nearness[k]; });
    const Mask is_near =
        (left < real(0)) | ((which_ < real(0)) & (span - halt.theta < real(2 * kSlack)));
    halt.passes = select(is_cut & is_near, which_, halt.passes);
    halt.misses = select(where & !is_cut, which_, halt.misses);
    halt.is_whole = halt.is_whole & !(where & !is_near) & (halt.misses < real(0));
    drop_waypoint(where & (is_near | !is_cut));
  }

  Real first_throw_{};
  Real last_throw_{};
  Mask has_waypoint_{};
  State waypoint_{};
  Real after_waypoint_{};  // the time that is left of the step
  Real which_{};           // passes there
};

}  // namespace macrostep::kernel
