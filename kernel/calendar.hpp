#pragma once

#include "clock.hpp"
#include "model.hpp"

namespace macrostep::kernel {

// The next instant at which events are scheduled, or else the end. It is found from the time alone,
// so nothing is kept of past firings, and in float64, so that none is lost late in a float32 run.
template <class Model>
class Calendar {
 public:
  Clock next;
  Vector<Model::kEvents> is_due;  // then; 1 or 0

  // The first from `elapsed` on, or with `is_past` the first after it. False if a schedule is not
  // valid.
  MACROSTEP_STAGE bool turn(const Launch& launch, const Model& f, Index member, int lane,
                            double elapsed, bool is_past) {
    double numbers[3 * kSchedules + 1];
    f.schedules(launch, member, lane, numbers);
    const double start = launch.start.exact;
    const double slack = kSameInstant * (abs(start) + elapsed);
    double first = is_past ? launch.span.exact : elapsed;
    bool is_valid = true;
    MACROSTEP_NO_UNROLL
    for (int k = 0; k < kSchedules; ++k) {
      double* own = numbers + 3 * k;
      is_valid = is_valid && own[0] == own[0] && own[1] > 0 && own[2] >= 0;
      own[0] = first_from(own, start, is_past ? elapsed + slack : elapsed - slack, is_past);
      if (own[0] < first) first = max(own[0], elapsed);
    }
    next.set_lane(lane, first);
    MACROSTEP_EACH
    for (int e = 0; e < Model::kEvents; ++e) {
      bool is_then = false;
      MACROSTEP_NO_UNROLL
      for (int k = 0; k < kSchedules; ++k) {
        is_then = is_then || (Model::scheduled(k) == e &&
                              numbers[3 * k] <= first + kSameInstant * (abs(start) + first));
      }
      set(is_due[e], lane, is_then ? 1 : 0);
    }
    return is_valid;
  }

 private:
  static constexpr int kSchedules = Model::kSchedules;

  // Counted from `start`, as `bound` is.
  static MACROSTEP_INLINE double first_from(const double* schedule, double start, double bound,
                                            bool is_strict) {
    const double from = schedule[0] - start;
    const double every = schedule[1];
    double k = max(floor((bound - from) / every), 0.0);
    const auto time = [&] { return k > 0 ? from + k * every : from; };
    if (time() < bound || (is_strict && time() == bound)) k += 1;
    return k + 1 <= schedule[2] ? max(time(), bound) : infinity();
  }
};

}  // namespace macrostep::kernel
