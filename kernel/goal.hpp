#pragma once

#include "launch.hpp"
#include "switches.hpp"

namespace macrostep::kernel {

// Ends a step at what is known before it: a switch in time, or the next instant of the events. One
// that is at hand makes the step needless.
template <class Model>
struct Goal {
  using Cut = typename Switches<Model>::Cut;

  Mask is_due;
  Mask is_scheduled;
  Clock clock;  // of that, and after `conclude` of wherever the step was cut
  Real slack;   // by which that may be off

  template <class Step>
  MACROSTEP_INLINE void look_for_switch(Switches<Model>& switches, const Model& f,
                                        const Launch& launch, const Clock& now, const Step& step,
                                        Mask busy) {
    clock = switches.find_in_time(timed, f, launch.start, step.t, step.h, busy);
    is_due = timed.happens & (now.until(clock) <= step.h);
    slack = rounding(timed.t);
  }

  MACROSTEP_INLINE void look_for_events(const Clock& next, const Launch& launch, const Clock& now,
                                        Real h, Mask busy) {
    const Real own = next.rounding(launch.start);
    is_scheduled =
        busy & (now.until(next) <= h + own) & !(is_due & (clock.until(next) > larger(slack, own)));
    // A switch that comes with them is found to be imminent.
    timed.blocks.assign_where(is_scheduled, decltype(timed.blocks){});
    timed.t = select(is_scheduled, real(launch.start) + next.high, timed.t);
    clock.assign_where(is_scheduled, next);
    slack = select(is_scheduled, own, slack);
    is_due = is_due | is_scheduled;
  }

  // Sets the step h, and returns the lanes that need one.
  MACROSTEP_INLINE Mask aim(const Clock& now, Real& h, Mask busy) {
    distance = now.until(clock);
    is_at_hand = is_due & !now.resolves(distance);
    h = select(is_due & !is_at_hand, distance, h);
    return busy & !is_at_hand;
  }

  // Returns the lanes that have landed, which join those of `cut`.
  template <class Step>
  MACROSTEP_INLINE Mask conclude(Cut& cut, const Launch& launch, const Clock& now, const Step& step,
                                 Real length, Mask accepted) {
    const Mask lands = is_at_hand | (is_due & accepted & !cut.happens & (step.h == distance));
    if constexpr (Model::kEvents > 0) {
      Clock end = now;
      end.add(length);
      const Real along = end.rounding(launch.start) + rounding(step.h) +
                         (Model::kProbesUseTime ? rounding(cut.t) : real(0));
      // A crossing within rounding of the scheduled instant belongs to it.
      const Mask joins = cut.happens & is_scheduled &
                         (end.until(clock) <= end.rounding(launch.start) + rounding(step.h));
      is_scheduled = is_scheduled & (lands | joins);
      clock.assign_where(cut.happens & !joins, end);
      slack = select(cut.happens & !joins, along, slack);
      cut.assign_where(lands, timed);
      is_cut = cut.happens;
      return lands | joins;
    }
    cut.assign_where(lands, timed);
    return lands;
  }

  // Whether the step passes a stop that `is_within` it. One at its cut waits for the events.
  MACROSTEP_INLINE Mask passes(const Clock& stop, Mask is_within) const {
    if constexpr (Model::kEvents == 0) return is_within;
    return (is_cut & (stop.until(clock) > slack)) | (is_within & !is_cut);
  }

  Cut timed;
  Real distance;
  Mask is_at_hand;
  Mask is_cut;
};

}  // namespace macrostep::kernel
