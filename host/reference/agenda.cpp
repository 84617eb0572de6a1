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

StateVector Agenda::slope_at(double t, const StateVector& u) {
  StateVector slope(u.size());
  system_.slope(t, u.data(), slope.data());
  return slope;
}

bool Agenda::plan(double from) {
  schedules_.refresh();
  due_.assign(events_.size(), kInfinity);
  next_ = kInfinity;
  for (std::size_t k = 0; k < owners_.size(); ++k) {
    const double first = schedules_[3 * k];
    const double every = schedules_[3 * k + 1];
    const double count = schedules_[3 * k + 2];
    if (std::isnan(first) || !(every > 0) || !(count >= 0)) return false;
    const double passed = std::max(std::ceil((from - first) / every), 0.0);
    if (passed + 1 > count) continue;
    due_[owners_[k]] =
        std::min(due_[owners_[k]], std::max(passed > 0 ? first + passed * every : first, from));
    next_ = std::min(next_, due_[owners_[k]]);
  }
  return true;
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
  branches_.cross_imminent(t, u, slope_at(t, u), slack);
  branches_.on_walls([&] { look(); });
  look();
  const bool has_crossed = is_any(is_pending_);
  for (std::size_t e = 0; e < events_.size(); ++e) {
    if (due_[e] <= t + slack) trigger(e);
  }
  if (!is_any(is_pending_)) return Status::ok;

  if (recorder_ != nullptr) recorder_->see_before_events(t, u, has_crossed);
  const Status status = fire_all(t, u, units);
  if (recorder_ != nullptr && has_succeeded(status)) recorder_->see_after_events(t, u);
  if (status != Status::ok) return status;
  crowded_ = t - last_time_ <= 1e-11 * (t - start_) ? crowded_ + 1 : 0;
  last_time_ = t;
  if (!is_rough && ((has_crossed && branches_.is_worn()) || crowded_ > 4 + events_.size()))
    return Status::endless_events;
  return plan(std::nextafter(t + slack, kInfinity) + 1e-300) ? Status::ok : Status::invalid;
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
  const Tape& effect = effects_[e];
  for (std::size_t k = 0; k < effect.size(); ++k) {
    const Event::Assignment& assignment = events_[e].assignments[k];
    if (!std::isfinite(effect[k])) return Status::nonfinite;
    assignment.is_to_state ? void(u[assignment.target] = effect[k])
                           : system_.assign(assignment.target, effect[k]);
  }
  branches_.follow_jump(t, u, slope_at(t, u));
  look();
  for (std::size_t other = 0; other < events_.size(); ++other) {
    if (!holds_[other] && !events_[other].manner.is_persistent) is_pending_[other] = false;
  }
  return events_[e].manner.stops ? Status::stopped : Status::ok;
}

}  // namespace macrostep
