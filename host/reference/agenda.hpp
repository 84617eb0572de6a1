#pragma once

#include <map>
#include <optional>
#include <vector>

#include "reference/branches.hpp"
#include "reference/recorder.hpp"

namespace macrostep {

/// How far off a time may be, by rounding, that is the same instant as t in a run from `start`.
double instant_slack(double start, double t);

/// The events of one run of a system's member. It shares no code with kernel/events.hpp, so that
/// each checks the other.
class Agenda {
 public:
  /// The recorder may be null.
  Agenda(System& system, Branches& branches, double start, Recorder* recorder);

  /// Finds the modes and the conditions at the start. False if a schedule is not valid.
  bool open(const StateVector& u, const StateVector& units);
  /// The time of the next scheduled event, or infinity.
  double next() const { return upcoming_.empty() ? kInfinity : upcoming_.begin()->first; }

  /// At the start, a scheduled time, the end or an exit of the branches: settles those, and fires
  /// the events. Any status but `ok` ends the member. With `is_rough` a noisy level is on its
  /// surface, which it may recross at once with no pile-up.
  Status pass(double t, StateVector& u, const StateVector& units, bool is_rough = false);
  /// The event that fired last.
  std::optional<std::size_t> last() const { return last_; }

 private:
  bool plan(double from);
  void plan(std::size_t schedule, double from);
  void trigger_moved(double t, const std::vector<double>& before);
  void trigger(std::size_t e);
  void look();
  Status fire(std::size_t e, double t, StateVector& u, const StateVector& units);
  Status fire_all(double t, StateVector& u, const StateVector& units);

  System& system_;
  Branches& branches_;
  const std::vector<Event>& events_;
  double start_;
  Recorder* recorder_;
  Tape conditions_;
  Tape schedules_;
  std::vector<std::size_t> owners_;  ///< by schedule
  std::vector<Tape> effects_;
  std::vector<bool> holds_;
  std::vector<bool> is_pending_;
  std::vector<bool> is_evaluated_;               ///< its effects, since it became pending
  std::vector<bool> has_fired_;                  ///< at this instant
  std::multimap<double, std::size_t> upcoming_;  ///< the next time of each schedule that has one
  bool has_moved_ = false;                       ///< an event of this instant has moved a schedule
  double last_time_ = -kInfinity;
  std::size_t crowded_ = 0;
  std::optional<std::size_t> last_;
};

}  // namespace macrostep
