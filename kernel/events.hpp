#pragma once

#include "calendar.hpp"
#include "features.hpp"
#include "member.hpp"
#include "pending_events.hpp"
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
    return calendar_.open(launch, f, member, lane);
  }

  // Once the modes are found. A condition that holds at the start has not turned true.
  MACROSTEP_INLINE void start(const Model& f, Mask fresh) {
    const Flags holds = f.conditions();
    holds_.assign_where(fresh, Flags::of([&](int j) {
                          return Model::event(Model::triggered(j)).at_start ? real(0) : holds[j];
                        }));
  }

  // Settles the switches, and fires events in their order until none is left.
  template <class Watch, class Gauges, class Tolerance>
  MACROSTEP_STAGE Firing happen(const Launch& launch, Model& f, Watch& switches, Gauges& features,
                                Instant<Model>& now, const Tolerance& tolerance, State& u,
                                const Records& records) {
    const Mask here = now.cut.happens;
    const State units = tolerance.units(now.size);
    IfUsed<kSwitches, Surfaces<Model>> surfaces;
    if constexpr (kSwitches)
      surfaces.cross(f, switches, now.cut, u, now.size, units, now.clock.rounding(launch.start));

    Pending pending;
    if constexpr (kSwitches) surfaces.on_walls(f, [&] { look(f, here, pending); });
    Firing firing{Mask{}, look(f, here, pending), real(kPending)};
    for_each_lane(now.is_scheduled, [&](int lane) {
      calendar_.take(launch, f, records[lane].member(), lane,
                     [&](int e) { pending.add(e, only(lane)); });
    });
    Mask is_left = pending.has_any();
    firing.has_fired = is_left;
    if constexpr (Model::kFeatures > 0) {
      features.see_trigger(now.clock, firing.has_crossed);
      features.see_instant(launch, f, now.clock, now.cut.t, u, units, false, firing.has_fired);
    }
    Mask has_assigned{};
    Values values{};
    MACROSTEP_NO_UNROLL
    for (int e = pending.after(-1), round = 0; round < kMostRounds && any(is_left);
         e = pending.after(e)) {
      if (e == Model::kEvents) {
        e = -1;
        ++round;
        continue;
      }
      if constexpr (notes_values()) note_values(f, now.cut.t, u, units, pending, values);
      Mask fires{};
      pending.with(e, [&](Real& stand) {
        fires = is_left & (stand > real(0));
        stand = select(fires, real(Pending::kHasFired), stand);
      });
      if (!any(fires)) continue;
      if (!Model::event(e).values_at_trigger) f.effects(e, now.cut.t, u, units, values);
      const auto earlier = f.assigned;
      const Mask is_spoilt = fire(launch, f, e, fires, values, u, records);
      if (Model::kSchedulesMove && Model::event(e).assigns) {
        has_assigned = has_assigned | fires;
        take_moved(launch, f, earlier, fires, now.clock, records, pending);
      }
      if (Model::event(e).stops) firing.outcome = select(fires, real(kStopped), firing.outcome);
      firing.outcome = select(is_spoilt, real(kNonfinite), firing.outcome);
      if constexpr (kSwitches) surfaces.follow_jump(f, switches, e, fires, now.cut.t, u);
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
      if (!calendar_.turn(launch, f, records[lane].member(), lane, now.clock.of_lane(lane)))
        set(firing.outcome, lane, kInvalid);
    });
    return firing;
  }

 private:
  using Flags = Vector<Model::kTriggers>;
  using Pending = PendingEvents<Model::kEvents>;
  using Values = Vector<Model::kEffects>;
  static constexpr bool kSwitches = Model::kSwitches > 0;
  static constexpr int kMostRounds = 1000;  // of one instant

  // Adds the conditions that have turned true. Returns the lanes with any event pending.
  MACROSTEP_INLINE Mask look(const Model& f, Mask where, Pending& pending) {
    const Flags holds = f.conditions();
    MACROSTEP_EACH
    for (int j = 0; j < Model::kTriggers; ++j) {
      pending.add(Model::triggered(j),
                  where & (abs(holds[j]) > real(0)) & !(abs(holds_[j]) > real(0)));
    }
    holds_.assign_where(where, holds);
    return pending.has_any();
  }

  // An event that another has scheduled for now fires, unless it has just done so.
  static MACROSTEP_INLINE void take_moved(const Launch& launch, const Model& f,
                                          const Vector<Model::kAssigned>& earlier, Mask where,
                                          const Clock& clock, const Records& records,
                                          Pending& pending) {
    for_each_lane(where, [&](int lane) {
      const auto add = [&](Real& stand) {
        if (get(stand, lane) == 0) set(stand, lane, Pending::kIsDue);
      };
      Calendar<Model>::take_moved(launch, f, earlier, records[lane].member(), lane,
                                  clock.of_lane(lane), [&](int e) { pending.with(e, add); });
    });
  }

  static MACROSTEP_INLINE void cancel_lapsed(const Model& f, Mask where, Pending& pending) {
    const Flags holds = f.conditions();
    MACROSTEP_EACH
    for (int j = 0; j < Model::kTriggers; ++j) {
      if (Model::event(Model::triggered(j)).is_persistent) continue;
      const Mask lapses = where & !(abs(holds[j]) > real(0));
      pending.with(Model::triggered(j), [&](Real& stand) {
        stand = select(lapses & (stand > real(0)), real(0), stand);
      });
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
                                           const State& units, Pending& pending, Values& noted) {
    MACROSTEP_NO_UNROLL
    for (int e = pending.after(-1); e < Model::kEvents; e = pending.after(e)) {
      if (!Model::event(e).values_at_trigger) continue;
      Mask is_new{};
      pending.with(e, [&](Real& stand) {
        is_new = stand == real(Pending::kIsDue);
        stand = select(is_new, real(Pending::kIsNoted), stand);
      });
      if (!any(is_new)) continue;
      Values values = noted;
      f.effects(e, t, u, units, values);
      noted.assign_where(is_new, values);
    }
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
    const Mask is_close = last_.until(clock) <= real(kCrowded) * clock.high;
    crowded_ = select(has_fired, select(is_close, crowded_ + real(1), real(0)), crowded_);
    last_.assign_where(has_fired, clock);
    return has_fired & (crowded_ > real(kMostCrowded + Model::kEvents));
  }
  // Of the elapsed time: at this pace a run could never double it.
  static constexpr Scalar kCrowded = 1e-11;
  static constexpr Scalar kMostCrowded = 4;  // in a row, beyond one for each event

  Calendar<Model> calendar_;
  Flags holds_;
  Clock last_;  // when any fired
  Real crowded_;
};

}  // namespace macrostep::kernel
