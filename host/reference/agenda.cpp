#include "reference/agenda.hpp"

#include <algorithm>
#include <cmath>

namespace macrostep {
namespace {

constexpr int kMostRounds = 1000;

std::vector<NodeId> numbers_of(const std::vector<Event>& events) {
  std::vector<NodeId> numbers;
  for (const Event& event : events) {
    for (const auto& [from, every, count] : event.schedules)
      numbers.insert(numbers.end(), {from, every, count});
  }
  return numbers;
}

// The first time of a schedule from `from` on, or infinity.
double first_time(const double* schedule, double from) {
  const double first = schedule[0];
  const double every = schedule[1];
  const double passed = std::max(std::ceil((from - first) / every), 0.0);
  if (!(passed + 1 <= schedule[2])) return kInfinity;
  return std::max(passed > 0 ? first + passed * every : first, from);
}

bool is_any(const std::vector<bool>& flags) {
  return std::find(flags.begin(), flags.end(), true) != flags.end();
}

}  // namespace

double instant_slack(double start, double t) { return 7e-15 * (std::abs(start) + (t - start)); }

Agenda::Agenda(System& system, Branches& branches, double start, Recorder* recorder)
    : system_(system),
      branches_(branches),
      events_(system.model().events),
      start_(start),
      recorder_(recorder),
      conditions_(system.tape(system.field().conditions)),
      schedules_(system.tape(numbers_of(events_))),
      holds_(events_.size(), true),
      is_pending_(events_.size()),
      is_evaluated_(events_.size()) {
  for (const std::vector<NodeId>& values : system.field().effects) {
    owners_.insert(owners_.end(), events_[effects_.size()].schedules.size(), effects_.size());
    effects_.push_back(system.tape(values));
  }
}

bool Agenda::open(const StateVector& u, const StateVector& units) {
  system_.clear_assigned();
  branches_.settle(start_, u, units);
  look();
  for (std::size_t e = 0; e < events_.size(); ++e)
    holds_[e] = holds_[e] && !events_[e].manner.at_start;
  return plan(start_ - instant_slack(start_, start_));
}

void Agenda::plan(std::size_t schedule, double from) {
  const std::size_t at = 3 * schedule;
  const double numbers[] = {schedules_[at], schedules_[at + 1], schedules_[at + 2]};
  const double time = first_time(numbers, from);
  if (time < kInfinity) upcoming_.emplace(time, schedule);
}

bool Agenda::plan(double from) {
  schedules_.refresh();
  upcoming_.clear();
  for (std::size_t k = 0; k < owners_.size(); ++k) {
    if (std::isnan(schedules_[3 * k]) || !(schedules_[3 * k + 1] > 0) ||
        !(schedules_[3 * k + 2] >= 0))
      return false;
    plan(k, from);
  }
  return true;
}

// An event that another has scheduled for now fires, unless it has just done so.
void Agenda::trigger_moved(double t, const std::vector<double>& before) {
  std::vector<double> now(before.size());
  schedules_.copy_to(now.data());
  if (now == before) return;
  has_moved_ = true;
  const double slack = instant_slack(start_, t);
  const auto is_now = [&](const double* own) { return first_time(own, t - slack) <= t + slack; };
  for (std::size_t k = 0; k < owners_.size(); ++k) {
    const bool was_now = before[3 * k] == now[3 * k] && is_now(&before[3 * k]);
    const std::size_t e = owners_[k];
    if (!was_now && is_now(&now[3 * k]) && !has_fired_[e] && !is_pending_[e]) trigger(e);
  }
}

void Agenda::trigger(std::size_t e) {
  is_pending_[e] = true;
  is_evaluated_[e] = false;
}

void Agenda::look() {
  conditions_.evaluate(0, nullptr);
  for (std::size_t e = 0; e < events_.size(); ++e) {
    const bool holds = std::abs(conditions_[e]) > 0;
    if (holds && !holds_[e]) trigger(e);
    holds_[e] = holds;
  }
}

Status Agenda::pass(double t, StateVector& u, const StateVector& units, bool is_rough) {
  branches_.settle(t, u, units);
  if (events_.empty()) return Status::ok;
  const double slack = instant_slack(start_, t);
  branches_.cross_imminent(t, u, system_.slope_at(t, u), units, slack);
  branches_.on_walls([&] { look(); });
  look();
  const bool has_crossed = is_any(is_pending_);
  const double later = std::nextafter(t + slack, kInfinity) + 1e-300;
  while (next() <= t + slack) {
    const std::size_t schedule = upcoming_.extract(upcoming_.begin()).mapped();
    trigger(owners_[schedule]);
    plan(schedule, later);
  }
  if (!is_any(is_pending_)) return Status::ok;

  if (recorder_ != nullptr) recorder_->see_before_events(t, u, has_crossed);
  has_fired_.assign(events_.size(), false);
  has_moved_ = false;
  const Status status = fire_all(t, u, units);
  if (recorder_ != nullptr && has_succeeded(status)) recorder_->see_after_events(t, u);
  if (status != Status::ok) return status;
  crowded_ = t - last_time_ <= 1e-11 * (t - start_) ? crowded_ + 1 : 0;
  last_time_ = t;
  if (!is_rough && ((has_crossed && branches_.is_worn()) || crowded_ > 4 + events_.size()))
    return Status::endless_events;
  return !has_moved_ || plan(later) ? Status::ok : Status::invalid;
}

Status Agenda::fire_all(double t, StateVector& u, const StateVector& units) {
  for (int round = 0; round < kMostRounds && is_any(is_pending_); ++round) {
    for (std::size_t e = 0; e < events_.size(); ++e) {
      if (!is_pending_[e]) continue;
      if (const Status status = fire(e, t, u, units); status != Status::ok) return status;
    }
  }
  return is_any(is_pending_) ? Status::endless_events : Status::ok;
}

Status Agenda::fire(std::size_t e, double t, StateVector& u, const StateVector& units) {
  last_ = e;
  for (std::size_t other = 0; other < events_.size(); ++other) {
    const bool is_due =
        other == e || (is_pending_[other] && events_[other].manner.values_at_trigger);
    if (!is_due || is_evaluated_[other]) continue;
    effects_[other].evaluate(t, u.data(), units.data());
    is_evaluated_[other] = true;
  }
  is_pending_[e] = false;
  has_fired_[e] = true;
  const Tape& effect = effects_[e];
  for (std::size_t k = 0; k < effect.size(); ++k) {
    const Event::Assignment& assignment = events_[e].assignments[k];
    if (!std::isfinite(effect[k])) return Status::nonfinite;
    assignment.is_to_state ? void(u[assignment.target] = effect[k])
                           : system_.assign(assignment.target, effect[k]);
  }
  if (std::ranges::any_of(events_[e].assignments, [](auto& one) { return !one.is_to_state; })) {
    std::vector<double> before(schedules_.size());
    schedules_.copy_to(before.data());
    schedules_.refresh();
    trigger_moved(t, before);
  }
  branches_.follow_jump(e, t, u, system_.slope_at(t, u));
  look();
  for (std::size_t other = 0; other < events_.size(); ++other) {
    if (!holds_[other] && !events_[other].manner.is_persistent) is_pending_[other] = false;
  }
  return events_[e].manner.stops ? Status::stopped : Status::ok;
}

}  // namespace macrostep
