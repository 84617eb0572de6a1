#pragma once

#include "chord_watch.hpp"
#include "reflection.hpp"
#include "rough_features.hpp"
#include "route.hpp"

namespace macrostep::kernel {

// Shows each noisy step to a model's events and features, as the Brownian bridge between its ends.
//
// It goes from one passage of a level to the next, and fires the events there. The rest of the step
// then stands, so an event that changes nothing leaves the path as it is. If the events change the
// equations, the step ends there instead, and the next takes new draws. That keeps the law too,
// because a first passage does not depend on what comes after it.
template <class Model>
class RoughWatch : public ChordWatch<Model> {
  using Base = ChordWatch<Model>;

 public:
  using State = typename Model::State;
  using Base::clock;
  using Base::tolerance;

  MACROSTEP_INLINE bool open(const Launch& launch, Model& f, Index member, int lane,
                             const State& u) {
    if constexpr (kSwitches) {
      in_contact_.assign_where(only(lane), Modes{});
      set(stalls_, lane, 0);
      set(has_renewed_, lane, 0);
    }
    return Base::open(launch, f, member, lane, u);
  }

  // Sees a step of h, and passes the instants within it. True if it ends at one in any lane.
  MACROSTEP_INLINE bool follow(const Launch& launch, Model& f, Real h, const State& from, State& to,
                               const Draws<Model>& draws, const Record<Model> (&records)[kLanes]) {
    const Mask moves = this->begin(h, from, to);
    Leg<State> leg{real(launch.start) + clock.high, h, from, to, draws.amplitudes};
    const Clock origin = clock;
    Mask is_cut{};
    if constexpr (kSwitches) {
      Step step{h, tolerance().units(this->size_), moves};
      MACROSTEP_NO_UNROLL
      while (any(step.goes)) take_piece(launch, f, step, leg, draws, records);
      is_cut = step.is_cut | step.is_replanned;
      this->theta_ = select(is_cut, step.done, real(not_a_number()));
      this->cut_ = {};
      in_contact_.assign_where(moves & !step.is_cut, Modes{});
      to = leg.end;
    } else if constexpr (Model::kFeatures > 0) {
      Halt<Model> halt{real(1), to};
      halt.is_whole = moves;
      if constexpr (Model::kCurveEntries > 0) halt.dice = draws.template dice<false>(real(0));
      show(launch, f, leg, halt, State{}, State{}, State{}, moves);
    }
    clock = origin;
    clock.add(h);
    return any(is_cut);
  }

 private:
  static constexpr bool kSwitches = Model::kSwitches > 0;
  using Modes = Vector<Model::kSwitches>;

  // The events pile up if so many pieces in a row are each under kStalled of a step. Of the pieces
  // that begin off their walls, one in fifty or more is longer.
  static constexpr Scalar kStalled = 1e-3;
  static constexpr Scalar kMostStalls = 2000;
  // The rest of a step stands unless the events change a state's motion by more than this share.
  static constexpr Scalar kSteeringShare = 1e-3;

  struct Step {
    Real h;
    State units;
    Mask goes;
    Real done{};  // as a fraction
    Mask is_cut{};
    Mask is_replanned{};  // the next scheduled instant has changed, and the steps must land on it
    Mask has_reflected{};
    Route<Model> route{};
  };

  MACROSTEP_INLINE void take_piece(const Launch& launch, Model& f, Step& step, Leg<State>& leg,
                                   const Draws<Model>& draws,
                                   const Record<Model> (&records)[kLanes]) {
    const Mask goes = step.goes;
    Passages<Model> passages(f, leg, step.h, step.units, in_contact_);
    const auto search = [&](const Chord<Model::kStates>& chord, Real span, Mask where,
                            const Modes& ignored, Real& reach) {
      typename Switches<Model>::Cut cut;
      reach = this->search(cut, f, leg.t, span * leg.length, chord, where, &ignored);
      cut.blocks.assign_where(span * reach > real(1), Modes{});  // it crosses only if imminent
      const Mask is_cut = where & cut.happens;
      this->cut_.assign_where(is_cut, cut);
      return is_cut;
    };
    const Halt<Model> halt = step.route.next(f, leg, step.h, passages, draws, goes, search);
    const Real length = halt.theta * leg.length;
    Real met = real(Passages<Model>::kNone);
    if (any(halt.is_instant))
      met = passages.find_met(f.levels(leg.t + length, halt.u), this->cut_.blocks);
    met = select(halt.is_instant, met, real(Passages<Model>::kNone));
    if constexpr (Model::kFeatures > 0) {
      const Real nudge =
          passages.of(met, [&](int k) { return passages.approach[k].side * passages.nearness[k]; });
      show(launch, f, leg, halt, passages.loadings.lift(halt.passes),
           State{} + nudge * passages.loadings.lift(met), passages.loadings.sources(in_contact_),
           goes);
    }
    in_contact_.fill(
        [&](int k) { return select(halt.misses == real(k), real(1), in_contact_[k]); });
    clock.add(select(goes, length, real(0)));
    step.done = select(goes, real(1) - (real(1) - halt.theta) * (real(1) - step.done), step.done);
    leg.t = real(launch.start) + clock.high;
    leg.length = (real(1) - step.done) * step.h;
    leg.start = halt.u;

    const Mask stalls = length < real(kStalled) * step.h;
    stalls_ = select(goes, select(stalls, stalls_ + real(1), real(0)), stalls_);
    has_renewed_ = select(goes & !stalls, real(0), has_renewed_);
    Mask ends{};
    if (any(halt.is_instant))
      ends = fire(launch, f, step, leg, passages, halt, met, draws, records);
    Real& outcome = this->outcome_;
    outcome = select(goes & (outcome == real(kPending)) & (stalls_ > real(kMostStalls)),
                     real(kEndlessEvents), outcome);
    ends = goes & (ends | (outcome != real(kPending)) | !is_finite(leg.start.size()));
    leg.end.assign_where(ends, leg.start);
    step.is_cut = step.is_cut | ends;
    step.goes = goes & !ends & (step.done < real(1));
  }

  // Passes the instant at the start of a leg. Returns the lanes in which the step must end there.
  MACROSTEP_INLINE Mask fire(const Launch& launch, Model& f, Step& step, Leg<State>& leg,
                             const Passages<Model>& passages, const Halt<Model>& halt, Real met,
                             const Draws<Model>& draws, const Record<Model> (&records)[kLanes]) {
    const Mask here = halt.is_instant;
    const Mask has_contact = step.has_reflected | (in_contact_.size() > real(0));
    const Modes modes = f.mode;
    const Mask is_noisy =
        passages.of(met, [&](int k) { return passages.loadings.rate(k); }) > real(0);
    const Reflection<Model> reflection(f, passages, this->cut_.blocks, met);
    const State slope = f(leg.t, leg.start);
    const State amplitudes = f.amplitudes(leg.t, leg.start);
    const Clock planned = this->events_.next();

    this->pass_instant(launch, f, here, leg.start, records, is_noisy | has_contact);

    step.route.shift(leg, halt.u);
    const Mask is_steered = steers(f, step, leg, slope, amplitudes);
    const Modes levels = f.levels(leg.t, leg.start);
    const Mask stays =
        passages.of(met, [&](int k) { return ones(passages.is_on_wall(k, levels[k])); }) > real(0);
    const Mask has_faded = reflection.has_faded(f, leg, step.h, amplitudes);
    const Mask is_wall = reflection.push(
        f, leg, step.h, step.units, draws, step.route.spare_throw(),
        here & stays & (is_noisy | !is_steered) & (this->outcome_ == real(kPending)));
    step.route.drop_waypoint(is_wall);
    step.has_reflected = step.has_reflected | is_wall;
    in_contact_.fill([&](int k) {
      // One that had no side has yet to try the other.
      const Mask had_side = Switches<Model>::has_side(k, modes[k]);
      const Mask has_crossed =
          had_side & (this->cut_.blocks[k] != real(0)) & (f.mode[k] != modes[k]);
      const Mask touches = has_crossed & (passages.loadings.rate(k) > real(0));
      const Real is_left_on =
          ones(passages.is_on_wall(k, levels[k]) & !(is_wall & (met == real(k))));
      return select(here, select(touches, is_left_on, is_left_on * in_contact_[k]), in_contact_[k]);
    });

    const Clock& next = this->events_.next();
    const Mask is_replanned = here & (planned.until(next) != real(0));
    step.is_replanned = step.is_replanned | is_replanned;
    // A level in contact comes back because of where the step ends, so new draws would be biased.
    const Mask is_return = has_contact & halt.is_brief;
    // A wall that absorbs, or at which the noise dies, needs a new step. If that comes straight
    // back to the wall, it is reflected. But a mirror leaves its switch crossed, and a new step
    // would pass it unseen.
    const Mask is_armed = passages.of(met, [&](int k) {
      return ones((f.mode[k] == modes[k]) | (Model::is_floor(k) ? Mask{} : f.mode[k] == real(0)));
    }) > real(0);
    const Mask renews =
        is_wall & is_armed & (is_steered | has_faded) & !is_return & (has_renewed_ == real(0));
    has_renewed_ = select(renews, real(1), has_renewed_);
    return (is_replanned & (clock.until(next) < leg.length)) | renews |
           (here & is_steered & !is_wall & !is_return);
  }

  // Whether the equations at the start of a leg are no longer these.
  static MACROSTEP_INLINE Mask steers(const Model& f, const Step& step, const Leg<State>& leg,
                                      const State& slope, const State& amplitudes) {
    const State new_slope = f(leg.t, leg.start);
    const State new_amplitudes = f.amplitudes(leg.t, leg.start);
    const Real root_h = sqrt(step.h);
    Mask differs{};
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      const Real change =
          step.h * abs(new_slope[i] - slope[i]) + root_h * abs(new_amplitudes[i] - amplitudes[i]);
      const Real motion =
          step.h * abs(slope[i]) + root_h * (abs(amplitudes[i]) + abs(leg.amplitudes[i]));
      differs = differs | !(change <= real(kSteeringShare) * motion + step.units[i]);
    }
    return differs;
  }

  // To the features: a leg up to its halt. A level passes there along `lift`, and `nudge` would
  // take the state across the wall that is met.
  MACROSTEP_INLINE void show(const Launch& launch, const Model& f, const Leg<State>& leg,
                             const Halt<Model>& halt, const State& lift, const State& nudge,
                             const State& unwatched, Mask where) {
    const Stride stride{clock, leg.t, halt.theta * leg.length, real(1)};
    const Chord<Model::kStates> chord{leg.start, halt.u - leg.start};
    const Mask lasts = where & (stride.h > real(0));
    if constexpr (Model::kCurveEntries > 0) {
      const State units = tolerance().units(leg.start, halt.u);
      const RoughFeatures<Model> rough(f, this->features_, stride, chord, units, leg.amplitudes,
                                       lift, halt.dice);
      this->show_chord(launch, f, stride, chord, halt.u, lasts);
      rough.amend(launch, this->features_, unwatched, lasts & halt.is_whole);
      if constexpr (kSwitches)
        rough.cross(launch, this->features_, nudge, where & (nudge.size() > real(0)));
    } else {
      this->show_chord(launch, f, stride, chord, halt.u, lasts);
    }
  }

  IfUsed<kSwitches, Modes> in_contact_;  // 1 for a noisy level that is left to the chord
  IfUsed<kSwitches, Real> stalls_;       // in a row
  IfUsed<kSwitches, Real> has_renewed_;  // 1 if a step has ended at a wall, and only stalls since
};

}  // namespace macrostep::kernel
