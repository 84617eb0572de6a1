#pragma once

#include "clock.hpp"
#include "model.hpp"

namespace macrostep::kernel {

// The schedule of a model's events; host/model/timetable.hpp explains its series. Times are found
// from the clock alone, so nothing is kept of past firings, and in float64, so that none is lost
// late in a float32 run. All are counted from the start.
template <class Model>
class Calendar {
 public:
  using Assigned = Vector<Model::kAssigned>;

  Clock next;  // the next instant at which events are scheduled, or else the end

  // The start is the first instant. False if a schedule is not valid.
  MACROSTEP_INLINE bool open(const Launch& launch, const Model& f, Index member, int lane) {
    next.set_lane(lane, 0);
    passed_[lane] = -slack(launch, 0) - kLeastSlack;
    return is_valid(Numbers(launch, f, f.assigned, member, lane));
  }

  // Finds the first instant after `elapsed`. False if a schedule is not valid.
  MACROSTEP_STAGE bool turn(const Launch& launch, const Model& f, Index member, int lane,
                            double elapsed) {
    const Numbers numbers(launch, f, f.assigned, member, lane);
    passed_[lane] = max(passed_[lane], elapsed + slack(launch, elapsed));
    double first = launch.span.exact;
    MACROSTEP_NO_UNROLL
    for (int k = 0; k < kSeries; ++k) {
      const double time = first_after(launch, numbers, k, passed_[lane]).time;
      if (time < first) first = time;
    }
    next.set_lane(lane, first);
    return is_valid(numbers);
  }

  // At the next instant: calls `fire(e)` for each of its events.
  template <class Fire>
  MACROSTEP_INLINE void take(const Launch& launch, const Model& f, Index member, int lane,
                             Fire fire) {
    const Numbers numbers(launch, f, f.assigned, member, lane);
    const double until = next.of_lane(lane) + slack(launch, next.of_lane(lane));
    MACROSTEP_NO_UNROLL
    for (int k = 0; k < kSeries; ++k) list(launch, numbers, k, passed_[lane], until, fire);
    passed_[lane] = until;
  }

  // After an event has changed parameters from `earlier`: calls `fire(e)` for each event that this
  // has scheduled for now. A time that was computed from t has the rounding of that.
  template <class Fire>
  static MACROSTEP_INLINE void take_moved(const Launch& launch, const Model& f,
                                          const Assigned& earlier, Index member, int lane,
                                          double elapsed, Fire fire) {
    const Numbers before(launch, f, earlier, member, lane);
    const Numbers numbers(launch, f, f.assigned, member, lane);
    const double own = slack(launch, elapsed);
    const double since = elapsed - own * max(1.0, 2 * kEpsilon / kSameInstant) - kLeastSlack;
    MACROSTEP_NO_UNROLL
    for (int k = 0; k < kSeries; ++k) {
      const bool was_now = before.at[3 * k] == numbers.at[3 * k] &&
                           first_after(launch, before, k, since).time <= elapsed + own;
      if (!was_now) list(launch, numbers, k, since, elapsed + own, fire);
    }
  }

 private:
  static constexpr int kSeries = Model::kSeries;
  static constexpr double kLeastSlack = 1e-300;

  // The origin, gap and count of each series.
  struct Numbers {
    double at[3 * kSeries + 1];

    MACROSTEP_INLINE Numbers(const Launch& launch, const Model& f, const Assigned& assigned,
                             Index member, int lane) {
      f.schedules(launch, assigned, member, lane, at);
    }
  };

  struct Found {
    double time;  // infinite if there is none
    int entry;
  };

  static MACROSTEP_INLINE double slack(const Launch& launch, double elapsed) {
    return kSameInstant * (abs(launch.start.exact) + elapsed);
  }

  static MACROSTEP_INLINE bool is_valid(const Numbers& numbers) {
    bool is_valid = true;
    MACROSTEP_NO_UNROLL
    for (int k = 0; k < kSeries; ++k) {
      const double* own = numbers.at + 3 * k;
      is_valid = is_valid && own[0] == own[0] && own[1] > 0 && own[2] >= 0;
    }
    return is_valid;
  }

  static MACROSTEP_INLINE double time_of(const Launch& launch, double origin, int entry) {
    return (origin + launch.shared[Model::kTimetable + 2 * entry]) - launch.start.exact;
  }

  static MACROSTEP_INLINE Found first_after(const Launch& launch, const Numbers& numbers, int k,
                                            double bound) {
    const double* own = numbers.at + 3 * k;
    const int last = Model::first_entry(k + 1) - 1;
    int entry = Model::first_entry(k);
    for (int high = last; entry < high;) {
      const int middle = (entry + high) / 2;
      time_of(launch, own[0], middle) > bound ? high = middle : entry = middle + 1;
    }
    const double from = time_of(launch, own[0], entry);
    double rounds = max(floor((bound - from) / own[1]), 0.0);
    const auto time = [&] { return rounds > 0 ? from + rounds * own[1] : from; };
    if (time() <= bound) rounds += 1;
    return {rounds + 1 <= own[2] ? max(time(), bound) : infinity(), entry};
  }

  // The events of a series that come after `since` and up to `until`.
  template <class Fire>
  static MACROSTEP_INLINE void list(const Launch& launch, const Numbers& numbers, int k,
                                    double since, double until, Fire fire) {
    for (Found found = first_after(launch, numbers, k, since); found.time <= until;) {
      fire(static_cast<int>(launch.shared[Model::kTimetable + 2 * found.entry + 1]));
      if (++found.entry == Model::first_entry(k + 1)) return;
      found.time = time_of(launch, numbers.at[3 * k], found.entry);
    }
  }

  double passed_[kLanes];  // the times up to this have had their turn
};

}  // namespace macrostep::kernel
