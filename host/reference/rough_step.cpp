#include "reference/rough_step.hpp"

#include <algorithm>
#include <cmath>

#include "reference/line.hpp"
#include "reference/rough_gauges.hpp"

namespace macrostep {
namespace {

constexpr std::uint32_t kThrows = 16;  // of the dice for a piece
constexpr double kAtOnce = 1e-2;
constexpr double kSlack = 1e-4;
constexpr double kStalled = 1e-3;
constexpr int kMostStalls = 2000;
constexpr double kSteeringShare = 1e-3;
constexpr double kFarthestSpreads = 8;
constexpr int kNewtonRounds = 3;
constexpr double kLeastGain = 0.25;
constexpr double kFaded = 0.5;
constexpr int kSecantRounds = 4;

}  // namespace

RoughStep::RoughStep(System& system, Roughness& roughness, const Wiener& wiener, Branches& branches,
                     Agenda& agenda, Recorder* recorder)
    : system_(system),
      roughness_(roughness),
      wiener_(wiener),
      branches_(branches),
      agenda_(agenda),
      recorder_(recorder),
      in_contact_(system.modes().size()) {}

std::optional<RoughStep::Cut> RoughStep::follow(double t, double h, const StateVector& from,
                                                StateVector& to, const StateVector& amplitudes) {
  h_ = h;
  units_ = fixed_step_units(from, to);
  leg_ = {t, h, from, to, amplitudes};
  is_replanned_ = has_reflected_ = false;
  double left = 1;
  waypoint_.reset();
  for (first_throw_ = 0; left > 0;) {
    survey();
    Halt halt{1, leg_.end, wiener_.dice(first_throw_)};
    if (!waypoint_)
      plan(halt);
    else
      halt.is_whole = false;
    const bool walks = waypoint_.has_value();
    if (waypoint_) walk(halt, Waypoint(*waypoint_));
    const double length = halt.theta * leg_.length;
    const bool is_brief = length < kAtOnce * h && !halt.passes;
    if (halt.is_instant) halt.met = find_met(leg_.t + length, halt.u);
    if (recorder_ != nullptr) record(halt, length);
    left *= 1 - halt.theta;
    // A piece may be too short to show in what is left.
    leg_.t = std::max(t + (1 - left) * h, leg_.t + length);
    leg_.length = left * h;
    leg_.start = halt.u;

    has_renewed_ = has_renewed_ && length < kStalled * h;
    Status status = Status::ok;
    const bool ends = halt.is_instant && fire(halt, is_brief, status);
    if (walks || !is_brief) first_throw_ += kThrows;
    stalls_ = length < kStalled * h ? stalls_ + 1 : 0;
    if (status == Status::ok && stalls_ > kMostStalls) status = Status::endless_events;
    if (!all_finite(leg_.start)) status = Status::nonfinite;
    if (!ends && status == Status::ok) continue;
    to = leg_.start;
    return Cut{leg_.t, status};
  }
  to = leg_.end;
  in_contact_.assign(in_contact_.size(), false);
  return is_replanned_ ? std::optional(Cut{t + h, Status::ok}) : std::nullopt;
}

void RoughStep::record(const Halt& halt, double length) {
  const StateVector none(halt.u.size());
  StateVector nudge;
  if (const auto k = halt.met; k && levels_[*k].loading.rate() > 0) {
    const Level& own = levels_[*k];
    nudge = moved_by(none, own.wall.side * own.nearness, own.loading.lift(none.size()));
  }
  StateVector unwatched = none;
  for (std::size_t k = 0; k < levels_.size(); ++k) {
    const StateVector lift = in_contact_[k] ? levels_[k].loading.lift(none.size()) : StateVector();
    for (std::size_t i = 0; i < lift.size(); ++i) unwatched[i] += std::abs(lift[i]);
  }
  record_rough_piece(*recorder_, roughness_, system_.model(),
                     {leg_.t, length, leg_.start, halt.u, halt.is_whole ? leg_.amplitudes : none},
                     halt.passes ? levels_[*halt.passes].loading.lift(none.size()) : none,
                     halt.dice, nudge, unwatched);
}

bool RoughStep::is_in_contact() const {
  return std::find(in_contact_.begin(), in_contact_.end(), true) != in_contact_.end();
}

void RoughStep::survey() {
  const std::vector<Loading> loadings = roughness_.level_loadings(leg_);
  const std::vector<double> from = roughness_.levels(leg_.t, leg_.start);
  const std::vector<double> to = roughness_.levels(leg_.t + leg_.length, leg_.end);
  const std::vector<double> tolerances = roughness_.level_tolerances(leg_, units_);
  levels_.clear();
  for (std::size_t k = 0; k < loadings.size(); ++k) {
    const double mode = system_.modes()[k];
    levels_.push_back({loadings[k], from[k], to[k],
                       Wall::of_cell(system_.field().switches[k].is_floor, mode, from[k], to[k]),
                       loadings[k].nearness(h_, tolerances[k]),
                       loadings[k].is_rough(leg_.length, tolerances[k]) && !in_contact_[k] &&
                           std::isfinite(from[k] + to[k] + mode)});
  }
}

// Finds the halt, or else draws a waypoint.
void RoughStep::plan(Halt& halt) {
  std::vector<bool> ignored;
  ignored.reserve(levels_.size());
  for (const Level& level : levels_) ignored.push_back(level.is_rough);
  const Line chord(leg_.t, 1, leg_.start, leg_.end, leg_.length);
  const std::optional<double> exit = branches_.find_exit(chord, 0, 1 + kSlack, units_, ignored);
  double theta = exit && *exit < 1 - kSlack ? *exit : 1;
  const bool is_inside = theta < 1 && theta * leg_.length >= kAtOnce * h_;
  if (is_inside) theta += kSlack;

  std::optional<std::size_t> passes;
  for (std::size_t k = 0; k < levels_.size(); ++k) {
    const Level& level = levels_[k];
    const Bridge bridge =
        level.loading.bridge(level.wall, level.from, level.to, leg_.length, halt.dice);
    if (!level.is_rough || !bridge.passes() || bridge.passage_time() > theta) continue;
    theta = bridge.passage_time();
    passes = k;
  }
  if (passes || is_inside) {
    waypoint_ = place(theta, passes, halt);
  } else if (exit) {
    halt.u = chord.state_at(theta);
    halt.theta = theta;
    halt.is_whole = theta == 1;
    halt.is_instant = true;
  }
}

// Draws the state at theta, until no other level has passed on the way there.
RoughStep::Waypoint RoughStep::place(double theta, std::optional<std::size_t> passes,
                                     Halt& halt) const {
  Dice& dice = halt.dice;
  const std::size_t n = leg_.end.size();
  const StateVector lift = passes ? levels_[*passes].loading.lift(n) : StateVector(n);
  const double length = theta * leg_.length;
  StateVector u;
  bool is_forestalled = true;
  for (std::uint32_t attempt = 1; attempt + 1 < kThrows && is_forestalled; ++attempt) {
    dice = wiener_.dice(first_throw_ + attempt);
    u = between(leg_.start, leg_.end, theta);
    for (std::size_t i = 0; i < n; ++i)
      u[i] += std::sqrt(length * (1 - theta)) * leg_.amplitudes[i] * dice[i][3];
    std::vector<double> there;
    for (int round = 0; round < kNewtonRounds; ++round) {
      there = roughness_.levels(leg_.t + length, u);
      if (!passes) break;
      const Level& own = levels_[*passes];
      const double miss = own.nearness - own.wall.beyond(there[*passes]);
      const double spread = std::sqrt(own.loading.rate() * leg_.length);
      if (std::abs(miss) < kFarthestSpreads * spread + 2 * own.nearness)
        u = moved_by(u, own.wall.side * miss, lift);
    }
    is_forestalled = false;
    for (std::size_t k = 0; k < levels_.size() && !is_forestalled; ++k) {
      const Level& other = levels_[k];
      is_forestalled =
          other.is_rough && !other.loading.is_tied_to(lift) &&
          other.loading.bridge(other.wall, other.from, there[k], length, dice).passes();
    }
  }
  halt.is_whole = !is_forestalled;
  return {u, leg_.length - length, passes};
}

// Along the line to the waypoint, up to the first exit.
void RoughStep::walk(Halt& halt, const Waypoint& waypoint) {
  const double span = std::max(1 - waypoint.time_left / leg_.length, 0.0);
  const Line line(leg_.t, 1, leg_.start, waypoint.u, span * leg_.length);
  const std::optional<double> exit = branches_.find_exit(line, 0, 1, units_);
  halt.is_instant = exit.has_value();
  halt.theta = span * exit.value_or(1);
  halt.u = line.state_at(exit.value_or(1));
  bool is_near = span - halt.theta < 2 * kSlack;
  if (const auto k = waypoint.passes) {
    const double here = roughness_.levels(line.time_at(exit.value_or(1)), halt.u)[*k];
    const double there = roughness_.levels(line.time_at(1), waypoint.u)[*k];
    is_near = std::abs(there - here) < 2 * levels_[*k].nearness;
    if (exit && is_near) halt.passes = k;
    if (!exit) in_contact_[*k] = true;
  }
  halt.is_whole = halt.is_whole && is_near && (exit || !waypoint.passes);
  if (is_near || !exit) waypoint_.reset();
}

// Of the levels that have just crossed their walls, the noisiest.
std::optional<std::size_t> RoughStep::find_met(double t, const StateVector& u) {
  const std::vector<double> here = roughness_.levels(t, u);
  std::optional<std::size_t> met;
  for (std::size_t k = 0; k < levels_.size(); ++k) {
    if (!levels_[k].is_on_wall(here[k]) || !(levels_[k].wall.beyond(here[k]) > 0)) continue;
    if (!met || levels_[k].loading.rate() > levels_[*met].loading.rate()) met = k;
  }
  return met;
}

// By event: whether its condition turns true beyond the walls that have been crossed.
std::vector<bool> RoughStep::find_turning() {
  const std::vector<bool> held = roughness_.conditions();
  const std::vector<double> here = roughness_.levels(leg_.t, leg_.start);
  const std::span<double> modes = system_.modes();
  const std::vector<double> kept(modes.begin(), modes.end());
  for (std::size_t k = 0; k < modes.size(); ++k) {
    const Wall& wall = levels_[k].wall;
    if (wall.beyond(here[k]) > 0)
      modes[k] = wall.side + (system_.field().switches[k].is_floor ? kept[k] : 0);
  }
  std::vector<bool> turning = roughness_.conditions();
  std::ranges::copy(kept, modes.begin());
  for (std::size_t e = 0; e < turning.size(); ++e) turning[e] = turning[e] && !held[e];
  return turning;
}

StateVector RoughStep::slope() { return system_.slope_at(leg_.t, leg_.start); }

bool RoughStep::fire(const Halt& halt, bool is_brief, Status& status) {
  const bool has_contact = has_reflected_ || is_in_contact();
  const std::vector<double> modes(system_.modes().begin(), system_.modes().end());
  const std::optional<std::size_t> met = halt.met;
  const bool is_noisy = met && levels_[*met].loading.rate() > 0;
  const std::vector<bool> turning = find_turning();
  const std::vector<double> before = roughness_.levels(leg_.t, leg_.start);
  const StateVector old_slope = slope();
  const StateVector old_amplitudes = system_.amplitudes(leg_.t, leg_.start);
  const double planned = agenda_.next();

  status = agenda_.pass(leg_.t, leg_.start, units_, is_noisy || has_contact);
  if (status != Status::ok) return true;

  for (std::size_t i = 0; i < halt.u.size(); ++i) {
    if (leg_.start[i] == halt.u[i]) continue;
    leg_.end[i] = leg_.start[i] + (leg_.end[i] - halt.u[i]);
    if (waypoint_) waypoint_->u[i] = leg_.start[i] + (waypoint_->u[i] - halt.u[i]);
  }
  const bool is_steered = steers(old_slope, old_amplitudes);
  const std::vector<double> here = roughness_.levels(leg_.t, leg_.start);
  const bool fades = is_noisy && has_faded(levels_[*met], old_amplitudes);
  const bool is_wall = met && levels_[*met].is_on_wall(here[*met]) && (is_noisy || !is_steered) &&
                       reflect(*met, turning);
  if (is_wall) waypoint_.reset();
  has_reflected_ = has_reflected_ || is_wall;
  for (std::size_t k = 0; k < levels_.size(); ++k) {
    const bool had_side = modes[k] != 0 || system_.field().switches[k].is_floor;
    const bool has_crossed =
        had_side && levels_[k].wall.beyond(before[k]) > 0 && system_.modes()[k] != modes[k];
    in_contact_[k] = levels_[k].is_on_wall(here[k]) && !(is_wall && met == k) &&
                     (in_contact_[k] || (has_crossed && levels_[k].loading.rate() > 0));
  }

  const bool is_return = has_contact && is_brief;
  // A mirror leaves its switch crossed, and a new step would pass it unseen.
  const bool is_armed =
      met && (system_.modes()[*met] == modes[*met] ||
              (system_.modes()[*met] == 0 && !system_.field().switches[*met].is_floor));
  const bool renews = is_wall && is_armed && (is_steered || fades) && !is_return && !has_renewed_;
  has_renewed_ = has_renewed_ || renews;
  if (agenda_.next() != planned) {
    is_replanned_ = true;
    if (agenda_.next() - leg_.t < leg_.length) return true;
  }
  return renews || (is_steered && !is_wall && !is_return);
}

bool RoughStep::has_faded(const Level& level, const StateVector& amplitudes) {
  const StateVector lift = level.loading.lift(amplitudes.size());
  const double inwards = -level.wall.side * std::sqrt(level.loading.rate() * h_);
  const StateVector inside = system_.amplitudes(leg_.t, moved_by(leg_.start, inwards, lift));
  for (std::size_t i = 0; i < lift.size(); ++i) {
    if (lift[i] != 0 && std::abs(amplitudes[i]) < kFaded * std::abs(inside[i])) return true;
  }
  return false;
}

bool RoughStep::steers(const StateVector& old_slope, const StateVector& old_amplitudes) {
  const StateVector k = slope();
  const StateVector b = system_.amplitudes(leg_.t, leg_.start);
  for (std::size_t i = 0; i < k.size(); ++i) {
    const double change =
        h_ * std::abs(k[i] - old_slope[i]) + std::sqrt(h_) * std::abs(b[i] - old_amplitudes[i]);
    const double motion =
        h_ * std::abs(old_slope[i]) +
        std::sqrt(h_) * (std::abs(old_amplitudes[i]) + std::abs(leg_.amplitudes[i]));
    if (!(change <= kSteeringShare * motion + units_[i])) return true;
  }
  return false;
}

// As kernel/reflection.hpp. False if the events are no wall.
bool RoughStep::reflect(std::size_t met, const std::vector<bool>& turning) {
  if (std::find(turning.begin(), turning.end(), true) == turning.end()) return false;
  const Level& level = levels_[met];
  const auto beyond = [&](const StateVector& end) {
    return level.wall.beyond(roughness_.levels(leg_.t + leg_.length, end)[met]);
  };
  const double free = beyond(leg_.end);
  const Dice dice = wiener_.dice(first_throw_ + kThrows - 1);
  const double depth = level.loading.bridge({1, 0}, 0, free, leg_.length, dice).summit();
  const double needed = std::max({depth, free + level.nearness, level.nearness});

  const double rate = level.loading.rate();
  const double probed = rate > 0 ? std::max(std::sqrt(rate * h_), needed) : free;
  if (!(probed > 0)) return false;
  const auto jump_from = [&](const StateVector& from) {
    StateVector u = from;
    for (std::size_t e = 0; e < turning.size(); ++e) {
      if (turning[e]) roughness_.act(e, leg_.t, u, units_);
    }
    return moved_by(u, -1, from);
  };
  const StateVector lift = level.loading.lift(leg_.end.size());
  const StateVector direction = moved_by(
      jump_from(rate > 0 ? moved_by(leg_.start, level.wall.side * probed, lift) : leg_.end), -1,
      jump_from(leg_.start));

  double factor = needed / probed;
  for (int round = 0; round < kSecantRounds; ++round) {
    const double gained = free - beyond(moved_by(leg_.end, factor, direction));
    if (!(gained > kLeastGain * needed)) return false;
    factor *= needed / gained;
  }
  leg_.end = moved_by(leg_.end, factor, direction);
  for (std::size_t i = 0; i < lift.size(); ++i) {
    if (lift[i] != 0) leg_.amplitudes[i] = 0;
  }
  return true;
}

}  // namespace macrostep
