#include "reference/recorder.hpp"

#include <algorithm>
#include <cmath>

#include "expr/derivative.hpp"
#include "field/curves.hpp"
#include "field/domains.hpp"

namespace macrostep {
namespace {

// Rounding decides on which side of a window's edge a jump there lies, so that much is left out.
double rounding_of(double t) { return 2e-15 * std::abs(t); }

}  // namespace

Recorder::Recorder(const Problem& problem, System& system)
    : problem_(problem),
      model_(problem.model),
      system_(system),
      graph_(system.field().graph),
      rtol_(problem.method.takes_tolerance() ? problem.method.rtol : kernel::fixed_step_rtol(8)),
      outputs_(tape(clamp_to_domains(
          graph_, std::span(system.field().observed).first(model_.outputs().size()),
          Leeway::tolerance))),
      features_(tape(model_.feature_values())) {
  for (const NodeId& signal : std::span(system.field().observed).subspan(outputs_.size())) {
    const std::span<const NodeId> root(&signal, 1);
    const std::vector<NodeId> bumps = find_bumps(graph_, root);
    SignalTapes& tapes = signals_.emplace_back(
        SignalTapes{tape(clamp_to_domains(graph_, root, Leeway::tolerance)),
                    tape(uncertainty(graph_, root, StateError::given_and_sums)), tape(bumps)});
    for (const NodeId bump : bumps)
      tapes.enclosures.emplace_back(graph_, bump, model_.shared, model_.size())
          .bind_assigned(system.assigned());
  }
}

Tape Recorder::tape(std::span<const NodeId> roots) const {
  Tape tape(graph_, roots, model_.shared);
  tape.bind_modes(system_.modes().data());
  tape.bind_assigned(system_.assigned());
  return tape;
}

void Recorder::set_member(std::span<const double> varied) {
  outputs_.set_member(varied);
  features_.set_member(varied);
  for (SignalTapes& tapes : signals_) {
    for (Tape* tape : {&tapes.value, &tapes.tolerance, &tapes.bumps}) tape->set_member(varied);
    for (IntervalTape& enclosure : tapes.enclosures) enclosure.set_member(varied);
  }
}

void Recorder::start(const StateVector& u) {
  gauges_.clear();
  for (const Measure& measure : model_.measures)
    gauges_.emplace_back(measure.statistic, signal_of(graph_, measure).holds_at_zero);
  finals_.assign(gauges_.size(), std::nullopt);
  largest_.assign(u.size(), 0);
  units_.assign(u.size(), 0);
  set_units(u, u);
  results_.clear();
  stops_ = 0;
}

void Recorder::set_units(const StateVector& from, const StateVector& to) {
  const Method& method = problem_.method;
  for (std::size_t i = 0; i < to.size(); ++i) {
    const double size = std::max(std::abs(from[i]), std::abs(to[i]));
    largest_[i] = std::max(largest_[i], size);
    const double atol = !method.takes_tolerance() ? 0
                        : method.atol[i] > 0      ? method.atol[i]
                                                  : 1e-12 * largest_[i];
    units_[i] = std::min(atol + rtol_ * size, reach_ != nullptr ? rtol_ * (*reach_)[i] : kInfinity);
  }
}

double Recorder::value_at(std::size_t measure, double t, const StateVector& u) {
  signals_[measure].value.evaluate(t, u.data(), units_.data());
  return signals_[measure].value[0];
}

void Recorder::follow(const Path& path, double from, double to) {
  if (system_.field().observed.empty()) return;
  set_units(path.state_at(from), path.state_at(to));
  const auto clock_of = [&](double t) { return from + (t - path.time_at(from)); };
  for (std::size_t m = 0; m < gauges_.size(); ++m) {
    const Measure& measure = model_.measures[m];
    if (measure.statistic == Statistic::final) {
      if (!finals_[m] && measure.to < problem_.end &&
          clock_of(measure.to + rounding_of(measure.to)) < to)
        finals_[m] = value_at(m, measure.to, path.state_at(std::max(from, clock_of(measure.to))));
      continue;
    }
    const double opens = std::max(from, clock_of(measure.from + rounding_of(measure.from)));
    const double closes = std::min(to, clock_of(measure.to - rounding_of(measure.to)));
    if (opens < closes)
      Sampler(system_, path, units_, rtol_, signals_[m], gauges_[m]).cover(opens, closes);
  }
}

void Recorder::stop(const StateVector& u) {
  const bool is_saved = stops_ < problem_.times.size();
  t_ = is_saved ? problem_.times[stops_++] : problem_.end;
  u_ = u;
  if (!is_saved) return;
  outputs_.evaluate(t_, u.data(), units_.data());
  std::size_t output = 0;
  for (const Quantity& kept : model_.kept)
    results_.push_back(kept.state ? u[*kept.state] : outputs_[output++]);
}

bool Recorder::is_open(std::size_t measure, double t) const {
  const Measure& own = model_.measures[measure];
  return own.from - rounding_of(own.from) <= t && t <= own.to + rounding_of(own.to);
}

Gauge::Point Recorder::point_at(std::size_t measure, double t, const StateVector& u) {
  signals_[measure].tolerance.evaluate(t, u.data(), units_.data());
  return {t, value_at(measure, t, u), signals_[measure].tolerance[0]};
}

void Recorder::see_before_events(double t, const StateVector& u, bool has_crossed) {
  for (std::size_t m = 0; m < gauges_.size(); ++m) {
    if (!gauges_[m].is_of_condition() || !is_open(m, t)) continue;
    if (has_crossed) gauges_[m].touch(t);
    if (!gauges_[m].has_begun()) gauges_[m].see(point_at(m, t, u));
  }
}

void Recorder::see_after_events(double t, const StateVector& u) {
  t_ = t;
  u_ = u;
  set_units(u, u);
  for (std::size_t m = 0; m < gauges_.size(); ++m) {
    if (is_open(m, t)) gauges_[m].see(point_at(m, t, u));
  }
}

void Recorder::conclude(Trajectory& trajectory) {
  trajectory.results = results_;
  if (!has_succeeded(trajectory.status)) return;
  trajectory.results.resize(problem_.schema.timed_rows(), NAN);
  std::vector<double> measures;
  for (std::size_t m = 0; m < gauges_.size(); ++m) {
    const bool is_final = model_.measures[m].statistic == Statistic::final;
    measures.push_back(is_final ? finals_[m].value_or(value_at(m, t_, u_)) : gauges_[m].value());
    trajectory.ties.push_back(gauges_[m].tie());
  }
  features_.evaluate(0, measures.data());
  for (std::size_t k = 0; k < features_.size(); ++k) trajectory.results.push_back(features_[k]);
}

}  // namespace macrostep
