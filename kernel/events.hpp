#pragma once

#include "calendar.hpp"
#include "features.hpp"
#include "member.hpp"
#include "surfaces.hpp"

namespace macrostep::kernel {

// The end of a step at which events may fire.
template <class Model>
struct Instant {
  using State = typename Model::State;

  typename Switches<Model>::Cut cut;  // it `happens` in all lanes that are at one
  Mask is_scheduled;                  // the calendar's next
  Clock clock;
  State size;       // of the states in the step
  Mask is_rough{};  // a noisy level is on its surface, which it may recross at once with no pile-up
};

// Fires a model's events: those whose conditions turn true as its switches settle, and those that
// are scheduled. A condition is a function of the modes, so one that has just turned true stays so
// until its level is seen to go back, and cannot fire again from its own root.
template <class Model>
class Events {
 public:
  using State = typename Model::State;
  using Records = Record<Model>[kLanes];

  struct Firing {
    Mask has_fired;
    Mask has_crossed;  // a condition has turned true
    Real outcome;      // kPending, unless it ends the member
  };

  MACROSTEP_INLINE const Clock& next() const { return calendar_.next; }

  // Before the model is set up for a member.
  static MACROSTEP_INLINE void clear(Model& f, int lane) {
    MACROSTEP_EACH
    for (int j = 0; j < Model::kAssigned; ++j)
      set(f.assigned[j], lane, static_cast<Scalar>(not_a_number()));
  }

  // And after that. The start is the first instant. False if the member's schedule is not valid.
  MACROSTEP_INLINE bool open(const Launch& launch, const Model& f, Index member, int lane) {
    set(crowded_, lane, 0);
    last_.set_lane(lane, 0);
    return calendar_.turn(launch, f, member, lane, 0, false);
  }

  // Once the modes are found. A condition that holds at the start has not turned true.
  MACROSTEP_INLINE void start(const Model& f, Mask fresh) {
    const Flags holds = f.conditions();
    holds_.assign_where(
        fresh, Flags::of([&](int e) { return Model::event(e).at_start ? real(0) : holds[e]; }));
  }

  // Settles the switches, and fires events in their order until none is left.
  template <class Watch, class Gauges, class Tolerance>
  MACROSTEP_STAGE Firing happen(const Launch& launch, Model& f, Watch& switches, Gauges& features,
                                Instant<Model>& now, const Tolerance& tolerance, State& u,
                                const Records& records) {
    const Mask here = now.cut.happens;
    const State units = tolerance.units(now.size);
    IfUsed<kSwitches, Surfaces<Model>> surfaces;
    if constexpr (kSwitches) surfaces.cross(f, switches, now.cut, u, now.size, units);

    Flags pending = Flags::of([&](int) { return real(0); });
    if constexpr (kSwitches) surfaces.on_walls(f, [&] { look(f, here, pending); });
    Firing firing{Mask{}, look(f, here, pending), real(kPending)};
    Mask is_left = firing.has_crossed;
    MACROSTEP_EACH
    for (int e = 0; e < Model::kEvents; ++e) {
      pending[e] = select(now.is_scheduled, pending[e] + calendar_.is_due[e], pending[e]);
      is_left = is_left | (pending[e] > real(0));
    }
    firing.has_fired = is_left;
    if constexpr (Model::kFeatures > 0) {
      features.see_trigger(now.clock, firing.has_crossed);
      features.see_instant(launch, f, now.clock, now.cut.t, u, units, false, firing.has_fired);
    }
    Mask has_assigned{};
    Values noted{};
    MACROSTEP_NO_UNROLL
    for (int turn = 0; turn < kMostRounds * Model::kEvents && any(is_left); ++turn) {
      const int e = turn % Model::kEvents;
      if constexpr (notes_values()) note_values(f, now.cut.t, u, units, pending, noted);
      const Mask fires = is_left & take(pending, e);
      if (!any(fires)) continue;
      Values values = noted;
      if (!Model::event(e).values_at_trigger) f.effects(e, now.cut.t, u, units, values);
      const Mask is_spoilt = fire(launch, f, e, fires, values, u, records);
      if (Model::event(e).assigns) has_assigned = has_assigned | fires;
      if (Model::event(e).stops) firing.outcome = select(fires, real(kStopped), firing.outcome);
      firing.outcome = select(is_spoilt, real(kNonfinite), firing.outcome);
      if constexpr (kSwitches) surfaces.follow_jump(f, switches, fires, now.cut.t, u);
      cancel_lapsed(f, fires, pending);
      is_left = look(f, fires, pending) & (firing.outcome == real(kPending));
    }

    if constexpr (Model::kFeatures > 0)
      features.see_instant(launch, f, now.clock, now.cut.t, u, units, true, firing.has_fired);
    Mask is_endless = is_left | is_crowded(now.clock, firing.has_fired);
    if constexpr (kSwitches) is_endless = is_endless | (firing.has_crossed & surfaces.is_worn());
    is_endless = is_left | (is_endless & !now.is_rough);
    firing.outcome = select(is_endless & (firing.outcome == real(kPending)), real(kEndlessEvents),
                            firing.outcome);
    for_each_lane(now.is_scheduled | has_assigned, [&](int lane) {
      if (!calendar_.turn(launch, f, records[lane].member(), lane, now.clock.of_lane(lane), true))
        set(firing.outcome, lane, kInvalid);
    });
    return firing;
  }

 private:
  using Flags = Vector<Model::kEvents>;
  using Values = Vector<Model::kEffects>;
  static constexpr Scalar kNoted = 2;  // of a pending event, in place of 1
  static constexpr bool kSwitches = Model::kSwitches > 0;
  static constexpr int kMostRounds = 1000;  // of one instant

  // Adds the conditions that have turned true. Returns the lanes with any event pending.
  MACROSTEP_INLINE Mask look(const Model& f, Mask where, Flags& pending) {
    const Flags holds = f.conditions();
    Mask is_any{};
    MACROSTEP_EACH
    for (int e = 0; e < Model::kEvents; ++e) {
      const Mask turns = where & (abs(holds[e]) > real(0)) & !(abs(holds_[e]) > real(0));
      pending[e] = select(turns, real(1), pending[e]);
      is_any = is_any | (pending[e] > real(0));
    }
    holds_.assign_where(where, holds);
    return is_any;
  }

  static MACROSTEP_INLINE void cancel_lapsed(const Model& f, Mask where, Flags& pending) {
    const Flags holds = f.conditions();
    MACROSTEP_EACH
    for (int e = 0; e < Model::kEvents; ++e) {
      if (!Model::event(e).is_persistent)
        pending[e] = select(where & !(abs(holds[e]) > real(0)), real(0), pending[e]);
    }
  }

  static constexpr bool notes_values() {
    for (int e = 0; e < Model::kEvents; ++e) {
      if (Model::event(e).values_at_trigger) return true;
    }
    return false;
  }

  // Of the events that have become pending, and take their values then.
  static MACROSTEP_INLINE void note_values(const Model& f, Real t, const State& u,
                                           const State& units, Flags& pending, Values& noted) {
    MACROSTEP_NO_UNROLL
    for (int e = 0; e < Model::kEvents; ++e) {
      const Mask is_new = pending[e] == real(1);
      if (!Model::event(e).values_at_trigger || !any(is_new)) continue;
      Values values = noted;
      f.effects(e, t, u, units, values);
      noted.assign_where(is_new, values);
      pending[e] = select(is_new, real(kNoted), pending[e]);
    }
  }

  // Not indexed by e, so that a GPU can keep the flags in registers.
  static MACROSTEP_INLINE Mask take(Flags& pending, int e) {
    Mask was_pending{};
    MACROSTEP_EACH
    for (int other = 0; other < Model::kEvents; ++other) {
      if (other == e) was_pending = pending[other] > real(0);
      pending[other] = other == e ? real(0) : pending[other];
    }
    return was_pending;
  }

  // Returns the lanes in which it sets a value that is not finite.
  static MACROSTEP_INLINE Mask fire(const Launch& launch, Model& f, int e, Mask where,
                                    const Values& values, State& u, const Records& records) {
    State next = u;
    Vector<Model::kAssigned> later = f.assigned;
    f.fire(e, values, next, later);
    u.assign_where(where, next);
    Mask is_spoilt = !is_finite(next.size());
    if constexpr (Model::kAssigned > 0) {
      f.assigned.assign_where(where, later);
      MACROSTEP_EACH
      for (int j = 0; j < Model::kAssigned; ++j)
        is_spoilt = is_spoilt | (abs(later[j]) == real(infinity()));
      if (Model::event(e).assigns)
        for_each_lane(where, [&](int lane) { f.update(launch, records[lane].member(), lane); });
    }
    return where & is_spoilt;
  }

  // Whether many instants in a row have come about as close as the clock can tell.
  MACROSTEP_INLINE Mask is_crowded(const Clock& clock, Mask has_fired) {
    const Mask is_close = last_.until(clock) <= real(1e-11) * clock.high;
    crowded_ = select(has_fired, select(is_close, crowded_ + real(1), real(0)), crowded_);
    last_.assign_where(has_fired, clock);
    return has_fired & (crowded_ > real(kMostCrowded + Model::kEvents));
  }
  static constexpr Scalar kMostCrowded = 4;

  Calendar<Model> calendar_;
  Flags holds_;
  Clock last_;  // when any fired
  Real crowded_;
};

}  // namespace macrostep::kernel
