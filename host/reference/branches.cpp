#include "reference/branches.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace macrostep {
namespace {

// For a level in a step. Past that it runs along its wall, and is only sampled.
constexpr int kEnclosures = 400;
constexpr int kTimedEnclosures = 20'000;
constexpr double kSamples = 32;
constexpr int kMostShallowExits = 8;

bool holds(Span cell, double value) { return cell.low <= value && value <= cell.high; }

}  // namespace

Branches::Branches(System& system)
    : system_(system),
      modes_(system.modes()),
      sliders_(system.field().sliders),
      weights_(modes_.size() - sliders_),
      levels_(system.tape(system.field().column(&Switch::level))),
      rates_(system.tape(system.field().level_rates)),
      liveness_(system.tape(system.field().column(&Switch::is_live))),
      tolerances_(system.tape(system.field().column(&Switch::tolerance))) {
  std::fill(modes_.begin(), modes_.end(), NAN);
  for (const Switch& which : system.field().switches) {
    watches_.push_back({system.tape({&which.level, 1}), system.interval_tape(which.level),
                        watches_.size() < system.field().timed});
  }
}

bool Branches::slides(std::size_t k) const {
  return k < weights_ && k + sliders_ >= weights_ && !std::isnan(modes_[k + sliders_]);
}

Span Branches::cell(std::size_t k) const {
  const double mode = modes_[k];
  if (system_.field().switches[k].is_floor) return {mode, mode + 1};
  return {mode < 0 ? -kInfinity : 0, mode > 0 ? kInfinity : 0};
}

bool Branches::is_outside(Watch& watch, const Path& path, double clock) {
  const StateVector u = watch.is_timed ? StateVector() : path.state_at(clock);
  watch.level.evaluate(path.time_at(clock), u.data());
  return !holds(watch.walls, watch.level[0]);
}

bool Branches::stays_inside(Watch& watch, const Path& path, Span within) {
  // Most levels are settled by the box of the whole step, which is then made once.
  if (!watch.is_timed && (within.low != boxed_.low || within.high != boxed_.high)) {
    const Box states = path.box_over(within.low, within.high);
    std::copy(states.begin(), states.end(), box_.begin());
    boxed_ = within;
  }
  box_[system_.size()] = {path.time_at(within.low), path.time_at(within.high)};
  const Span range = watch.enclosure.evaluate(box_);
  return holds(watch.walls, range.low) && holds(watch.walls, range.high);
}

std::optional<double> Branches::bisect(Watch& watch, const Path& path, Span within, double step) {
  const auto [from, to] = within;
  const double middle = from + (to - from) / 2;
  const bool is_point = middle <= from || middle >= to || to - from < 1e-18 * step ||
                        (watch.is_timed && path.time_at(from) == path.time_at(to));
  if (is_point) return is_outside(watch, path, to) ? std::optional(to) : std::nullopt;
  if (enclosures_left_-- > 0) {
    if (stays_inside(watch, path, within)) return std::nullopt;
  } else if (kSamples * (to - from) < step && !is_outside(watch, path, to)) {
    return std::nullopt;
  }
  if (const auto early = bisect(watch, path, {from, middle}, step)) return early;
  return bisect(watch, path, {middle, to}, step);
}

std::optional<double> Branches::find_exit(const Path& path, double from, double to,
                                          const std::vector<bool>& ignored) {
  if (watches_.empty()) return std::nullopt;
  levels_.evaluate(path.time_at(from), path.state_at(from).data());
  box_ = system_.box({}, {});
  boxed_ = {NAN, NAN};
  std::optional<double> first;
  for (std::size_t k = 0; k < watches_.size(); ++k) {
    Watch& watch = watches_[k];
    ++watch.quiet_steps;
    watch.walls = {-kInfinity, kInfinity};
    if (std::isnan(modes_[k]) || slides(k) || (!ignored.empty() && ignored[k])) continue;
    watch.walls = {std::fmin(cell(k).low - watch.band, levels_[k]),
                   std::fmax(cell(k).high + watch.band, levels_[k])};
    watch.depth =
        std::max(watch.depth, std::min(levels_[k] - cell(k).low, cell(k).high - levels_[k]));
    enclosures_left_ = watch.is_timed ? kTimedEnclosures : kEnclosures;
    if (const auto exit = bisect(watch, path, {from, first.value_or(to)}, to - from)) first = exit;
  }
  return first;
}

double Branches::mode_of(std::size_t k) const {
  const double level = levels_[k];
  if (system_.field().switches[k].is_floor) return std::floor(level);
  return level > 0 ? 1 : level < 0 ? -1 : level;
}

void Branches::hold(std::size_t k, double mode) {
  if (slides(k)) modes_[k + sliders_] = NAN;
  modes_[k] = mode;
}

// A switch that can slide first tries to. A weight is left to `leave_a_surface`.
void Branches::take_exit(std::size_t k) {
  Watch& watch = watches_[k];
  const double tolerance = tolerances_[k];
  watch.shallow_exits = watch.depth > 100 * tolerance ? 0 : watch.shallow_exits + 1;
  watch.depth = 0;
  const int most = std::exchange(watch.has_bounced, false) ? 0 : kMostShallowExits;
  is_worn_ = is_worn_ || watch.shallow_exits > most;
  watch.band = watch.quiet_steps > 2 ? 0 : std::min(100 * watch.band + 1e-6 * tolerance, tolerance);
  watch.quiet_steps = 0;
  if (k >= weights_) return;
  const double old = modes_[k];
  const bool is_floor = system_.field().switches[k].is_floor;
  modes_[k] = mode_of(k);
  watch.side = modes_[k] > old ? 1 : -1;
  watch.wall = is_floor ? std::max(modes_[k], old) : 0;
  if (k + sliders_ < weights_ || !(std::abs(modes_[k] - old) <= (is_floor ? 1 : 2))) return;
  modes_[k] = is_floor ? std::min(modes_[k], old) : -1;
  modes_[k + sliders_] = 0;
}

bool Branches::follow_levels() {
  bool has_changed = false;
  for (std::size_t k = 0; k < weights_; ++k) {
    if (levels_[k] == before_[k] && !std::isnan(modes_[k])) continue;
    const double mode = mode_of(k);
    const bool is_same = mode == modes_[k] || (std::isnan(mode) && std::isnan(modes_[k]));
    has_changed = has_changed || !is_same || slides(k);
    hold(k, mode);
  }
  levels_.copy_to(before_.data());
  return has_changed;
}

bool Branches::leave_a_surface() {
  for (std::size_t weight = weights_; weight < modes_.size(); ++weight) {
    if (std::isnan(modes_[weight]) || holds({0, 1}, levels_[weight])) continue;
    const std::size_t k = weight - sliders_;
    const double upper = system_.field().switches[k].is_floor ? modes_[k] + 1 : 1;
    hold(k, levels_[weight] > 0 ? upper : modes_[k]);
    return true;
  }
  return false;
}

void Branches::settle(double t, const StateVector& u, const StateVector& units) {
  levels_.evaluate(t, u.data());
  tolerances_.evaluate(t, u.data(), units.data());
  before_.resize(modes_.size());
  levels_.copy_to(before_.data());
  is_worn_ = false;
  for (Watch& watch : watches_) watch.side = 0;
  // Backwards, so that a weight is judged before its switch starts to slide.
  for (std::size_t k = modes_.size(); k-- > 0;) {
    if (!std::isnan(modes_[k]) && !slides(k) && !holds(watches_[k].walls, levels_[k])) take_exit(k);
    watches_[k].walls = {-kInfinity, kInfinity};
  }
  follow(t, u);
}

void Branches::cross_imminent(double t, const StateVector& u, const StateVector& slope,
                              double slack) {
  rates_.evaluate(t, u.data(), slope.data());
  StateVector ahead = u;
  for (std::size_t i = 0; i < u.size(); ++i) ahead[i] += slack * slope[i];
  levels_.evaluate(t + slack, ahead.data());
  for (std::size_t k = 0; k < weights_; ++k) {
    Watch& watch = watches_[k];
    watch.rate = rates_[k];
    const bool is_watched = watch.side == 0 && !std::isnan(modes_[k] + levels_[k]) && !slides(k);
    const bool leaves = watch.rate > 0 ? levels_[k] > cell(k).high + watch.band
                                       : levels_[k] < cell(k).low - watch.band;
    const bool has_side = modes_[k] != 0 || system_.field().switches[k].is_floor;
    if (is_watched && has_side && leaves && levels_[k] != before_[k]) take_exit(k);
  }
  follow(t, u);
}

void Branches::on_walls(const std::function<void()>& look) {
  const std::vector<double> beyond(modes_.begin(), modes_.end());
  for (std::size_t k = 0; k < weights_; ++k) {
    if (watches_[k].side != 0 && !system_.field().switches[k].is_floor) modes_[k] = 0;
  }
  look();
  std::copy(beyond.begin(), beyond.end(), modes_.begin());
}

// A level that is left on the wall that it has just crossed keeps its new side, unless the jump has
// turned it round.
void Branches::follow_jump(double t, const StateVector& u, const StateVector& after) {
  levels_.evaluate(t, u.data());
  rates_.evaluate(t, u.data(), after.data());
  for (std::size_t k = 0; k < weights_; ++k) {
    Watch& watch = watches_[k];
    if (std::abs(levels_[k] - watch.wall) > std::abs(before_[k] - watch.wall)) watch.side = 0;
    if (watch.side == 0) continue;
    before_[k] = levels_[k];
    const double onwards = watch.side * rates_[k];
    if (onwards >= 0 || watch.side * watch.rate - onwards <= std::abs(watch.rate) / 2) continue;
    watch.has_bounced = true;
    hold(k, system_.field().switches[k].is_floor ? watch.wall - (watch.side + 1) / 2 : -watch.side);
  }
  follow(t, u);
}

void Branches::follow(double t, const StateVector& u) {
  for (std::size_t pass = 0; pass < 4 * modes_.size(); ++pass) {
    levels_.evaluate(t, u.data());
    if (!follow_levels() && !leave_a_surface()) break;
  }
  liveness_.evaluate(t, u.data());
  for (std::size_t k = 0; k < weights_; ++k) {
    if (liveness_[k] == 0) hold(k, NAN);
  }
}

}  // namespace macrostep
