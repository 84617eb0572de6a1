#include "reference/bridge.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace macrostep {
namespace {

constexpr double kLeastSpread = 16;  // tolerances
constexpr double kNearInSpreads = 1e-3;
constexpr double kNearInTolerances = 6;
constexpr double kDiffusiveSpreads = 3;

std::vector<Loading> gather_loadings(std::size_t rows, const NoiseGradient& gradient,
                                     const std::vector<double>& slopes, const Leg& leg) {
  std::vector<Loading> loadings(rows);
  for (std::size_t j = 0; j < slopes.size(); ++j) {
    const auto [row, state] = gradient.entries[j];
    loadings[row].add(state, slopes[j], leg.amplitudes[state]);
  }
  return loadings;
}

}  // namespace

Wall Wall::of_cell(bool is_floor, double mode, double from, double to) {
  if (is_floor) return (from + to) / 2 > mode + 0.5 ? Wall{1, mode + 1} : Wall{-1, mode};
  return {mode < 0 || (mode == 0 && to > 0) ? 1.0 : -1.0, 0 * mode};
}

bool Bridge::is_diffusive() const {
  return std::abs(to - from) < kDiffusiveSpreads * std::sqrt(variance);
}

double Bridge::summit() const {
  const double exponential = (normal[0] * normal[0] + normal[1] * normal[1]) / 2;
  return (from + to + std::sqrt((to - from) * (to - from) + 2 * variance * exponential)) / 2;
}

double Bridge::summit_time() const { return (summit() - from) / (2 * summit() - from - to); }

// Its odds are inverse Gaussian, with the mean |from/to| and the shape from^2/variance.
double Bridge::passage_time() const {
  if (from >= 0) return 0;
  const double mean = std::abs(from / to);
  const double y = mean * normal[2] * normal[2] * variance / (2 * from * from);
  const double ratio = 1 + y + std::sqrt(y * (y + 2));
  if (!std::isfinite(ratio)) return 1;
  const double uniform = std::atan(std::abs(normal[1] / normal[0])) * 2 / std::numbers::pi;
  const double odds = uniform <= ratio / (1 + ratio) ? mean / ratio : mean * ratio;
  return odds / (1 + odds);
}

void Loading::add(std::size_t state, double slope, double amplitude) {
  const double load = slope * amplitude;
  if (load == 0) return;
  shares_.push_back({state, load, amplitude});
  rate_ += load * load;
}

bool Loading::is_rough(double length, double tolerance) const {
  return std::sqrt(rate_ * length) > kLeastSpread * tolerance;
}

double Loading::nearness(double length, double tolerance) const {
  return std::max(kNearInSpreads * std::sqrt(rate_ * length), kNearInTolerances * tolerance);
}

Bridge Loading::bridge(Wall wall, double from, double to, double length, const Dice& dice) const {
  Bridge bridge{wall.beyond(from), wall.beyond(to), rate_ * length, {}};
  for (const Share& share : shares_) {
    for (std::size_t n = 0; n < bridge.normal.size(); ++n)
      bridge.normal[n] += share.load / std::sqrt(rate_) * dice[share.state][n];
  }
  return bridge;
}

StateVector Loading::lift(std::size_t states) const {
  StateVector change(states);
  for (const auto& [state, load, amplitude] : shares_) change[state] = load * amplitude / rate_;
  return change;
}

bool Loading::is_tied_to(const StateVector& change) const {
  return std::ranges::any_of(shares_, [&](const Share& own) { return change[own.state] != 0; });
}

Roughness::Roughness(System& system)
    : system_(system),
      field_(system.field()),
      curves_(curves_of_measures(field_, system.model())),
      of_levels_(noise_gradient(field_.graph, field_.column(&Switch::level), system.model())),
      of_curves_(noise_gradient(field_.graph, curves_, system.model())),
      cells_(curves_.cells.size()),
      levels_(tape(field_.column(&Switch::level), system.modes().data())),
      level_tolerances_(tape(field_.column(&Switch::tolerance), system.modes().data())),
      level_slopes_(tape(of_levels_.values, system.modes().data())),
      find_cells_(tape(curves_.cells, system.modes().data())),
      values_(tape(curves_.values, cells_.data())),
      curve_tolerances_(tape(curves_.tolerances, cells_.data())),
      curve_slopes_(tape(of_curves_.values, cells_.data())),
      conditions_(tape(field_.conditions, system.modes().data())) {
  for (const std::vector<NodeId>& values : field_.effects)
    effects_.push_back(tape(values, system.modes().data()));
}

Tape Roughness::tape(std::span<const NodeId> roots, const double* modes) const {
  Tape tape(field_.graph, roots, system_.model().shared);
  tape.bind_modes(modes);
  tape.bind_assigned(system_.assigned());
  return tape;
}

void Roughness::set_member(std::span<const double> varied) {
  for (Tape* own : {&levels_, &level_tolerances_, &level_slopes_, &find_cells_, &values_,
                    &curve_tolerances_, &curve_slopes_, &conditions_})
    own->set_member(varied);
  for (Tape& effect : effects_) effect.set_member(varied);
}

std::vector<double> Roughness::read(Tape& tape, double t, const StateVector& u,
                                    const StateVector& units) {
  std::vector<double> values(tape.size());
  tape.evaluate(t, u.data(), units.data());
  tape.copy_to(values.data());
  return values;
}

std::vector<Loading> Roughness::level_loadings(const Leg& leg) {
  return gather_loadings(levels_.size(), of_levels_,
                         read(level_slopes_, leg.t, leg.start, leg.start), leg);
}

std::vector<double> Roughness::curves_at(double t, const StateVector& u, const StateVector& units) {
  std::ranges::copy(read(find_cells_, t, u, units), cells_.begin());
  return read(values_, t, u, units);
}

std::vector<Loading> Roughness::curve_loadings(const Leg& leg, const StateVector& units) {
  return gather_loadings(values_.size(), of_curves_, read(curve_slopes_, leg.t, leg.start, units),
                         leg);
}

std::vector<bool> Roughness::conditions() {
  std::vector<bool> holds;
  for (const double value : read(conditions_, 0, {}, {})) holds.push_back(std::abs(value) > 0);
  return holds;
}

void Roughness::act(std::size_t event, double t, StateVector& u, const StateVector& units) {
  const std::vector<double> values = read(effects_[event], t, u, units);
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Event::Assignment& assignment = system_.model().events[event].assignments[k];
    if (assignment.is_to_state) u[assignment.target] = values[k];
  }
}

StateVector moved_by(StateVector u, double factor, const StateVector& change) {
  for (std::size_t i = 0; i < u.size(); ++i) u[i] += factor * change[i];
  return u;
}

StateVector between(const StateVector& from, const StateVector& to, double theta) {
  StateVector u(from.size());
  for (std::size_t i = 0; i < u.size(); ++i) u[i] = std::lerp(from[i], to[i], theta);
  return u;
}

StateVector fixed_step_units(const StateVector& from, const StateVector& to) {
  StateVector units(from.size());
  for (std::size_t i = 0; i < units.size(); ++i)
    units[i] = kernel::fixed_step_rtol(8) * std::max(std::abs(from[i]), std::abs(to[i]));
  return units;
}

}  // namespace macrostep
