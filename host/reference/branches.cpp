#include "reference/branches.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace macrostep {
namespace {

// For a level in a step. Past that it runs along its wall, and is only sampled.
constexpr int kEnclosures = 400;
constexpr int kTimedEnclosures = 20'000;
constexpr double kSamples = 32;
// In tolerances of a level: its band, how far inside it arms a wall, and the least jump.
constexpr double kBand = 4;
constexpr double kArming = 1e-3;
constexpr double kJump = 1e3;
constexpr double kSteepBands = 32;   // over a step, for a crossing that is beyond doubt
constexpr double kNearby = 1e-3;     // of a step
constexpr double kLeastJump = 1e-9;  // for a level with no tolerance

bool holds(Span cell, double value) { return cell.low <= value && value <= cell.high; }

}  // namespace

Branches::Branches(System& system)
    : system_(system),
      modes_(system.modes()),
      sliders_(system.field().sliders),
      weights_(modes_.size() - sliders_),
      levels_(system.tape(system.field().column(&Switch::level))),
      rates_(system.tape(system.field().column(&Switch::rate))),
      rate_tolerances_(system.tape(system.field().column(&Switch::rate_tolerance))),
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

// Where it has no bound within the states' tolerances, a level's own says nothing.
bool Branches::is_at_pole(std::size_t k, double t, const StateVector& u, const StateVector& units) {
  Box states;
  for (std::size_t i = 0; i < u.size(); ++i) states.push_back({u[i] - units[i], u[i] + units[i]});
  const double rounding = 0x1p-50 * std::abs(t);
  const Span range =
      watches_[k].enclosure.evaluate(system_.box(states, {t - rounding, t + rounding}));
  return std::isinf(range.low) && std::isinf(range.high);
}

void Branches::find_rates(double t, const StateVector& u) {
  StateVector slope(u.size());
  system_.slope(t, u.data(), slope.data());
  rates_.evaluate(t, u.data(), slope.data());
}

bool Branches::is_driven(std::size_t k, double side) const {
  return side * rates_[k] >= kBand * rate_tolerances_[k];
}

bool Branches::is_real(std::size_t k, const Path& path, double exit, Span step,
                       const StateVector& units) {
  const double end = step.high;
  Tape& level = watches_[k].level;
  level.evaluate(path.time_at(exit), path.state_at(exit).data());
  const double side = level[0] > cell(k).high ? 1 : -1;
  const double wall = side > 0 ? cell(k).high : cell(k).low;
  const double band = kBand * tolerances_[k];
  if (!(side * (level[0] - wall) <= band)) return true;
  if (is_at_pole(k, path.time_at(exit), path.state_at(exit), units)) return true;
  level.evaluate(path.time_at(end), path.state_at(end).data());
  const double beyond = side * (level[0] - wall);
  if (!(beyond <= band)) return true;
  // Far steeper than the error of the interpolant can be.
  const StateVector there = path.state_at(exit);
  const double middle = (step.low + step.high) / 2;
  const double nearby = exit + (exit < middle ? kNearby : -kNearby) * (step.high - step.low);
  const double lapse = path.time_at(nearby) - path.time_at(exit);
  StateVector pace = path.state_at(nearby);
  for (std::size_t i = 0; i < pace.size(); ++i) pace[i] = (pace[i] - there[i]) / lapse;
  rates_.evaluate(path.time_at(exit), there.data(), pace.data());
  if (std::abs(lapse * rates_[k]) / kNearby > kSteepBands * band) return true;
  return std::ranges::any_of(std::array{exit, beyond > 0 ? end : exit}, [&](double clock) {
    const StateVector u = path.state_at(clock);
    find_rates(path.time_at(clock), u);
    rate_tolerances_.evaluate(path.time_at(clock), u.data(), units.data());
    return is_driven(k, side);
  });
}

std::optional<double> Branches::find_own_exit(std::size_t k, const Path& path, Span step,
                                              double before, const StateVector& units) {
  Watch& watch = watches_[k];
  const Span own = cell(k);
  if (watch.back.low + watch.back.high > 0 && !watch.has_bounced) {
    find_rates(path.time_at(step.low), path.state_at(step.low));
    if (rates_[k] != 0) (rates_[k] > 0 ? watch.back.low : watch.back.high) = 0;
  }
  if (levels_[k] - own.low > kArming / kBand * watch.back.low) watch.back.low = 0;
  if (own.high - levels_[k] > kArming / kBand * watch.back.high) watch.back.high = 0;
  const auto search = [&](double margin) {
    watch.walls = {std::fmin(own.low - std::max(watch.back.low, margin), levels_[k]),
                   std::fmax(own.high + std::max(watch.back.high, margin), levels_[k])};
    enclosures_left_ = watch.is_timed ? kTimedEnclosures : kEnclosures;
    return bisect(watch, path, {step.low, before}, step.high - step.low);
  };
  const std::optional<double> exit = search(0);
  if (!exit || watch.is_timed) return exit;
  // A level that starts on its surface has left it long before its atol.
  const StateVector u = path.state_at(*exit);
  StateVector counted = units;
  for (std::size_t i = 0; own.low == own.high && i < u.size(); ++i)
    counted[i] = std::min(units[i], 1e-12 * std::abs(u[i]));
  tolerances_.evaluate(path.time_at(*exit), u.data(), counted.data());
  if (is_real(k, path, *exit, step, units)) return exit;
  has_touched_ = has_touched_ || system_.field().switches[k].is_decisive();
  return search(kBand * tolerances_[k]);
}

std::optional<double> Branches::find_exit(const Path& path, double from, double to,
                                          const StateVector& units,
                                          const std::vector<bool>& ignored) {
  if (watches_.empty()) return std::nullopt;
  levels_.evaluate(path.time_at(from), path.state_at(from).data());
  box_ = system_.box({}, {});
  boxed_ = {NAN, NAN};
  std::optional<double> first;
  for (std::size_t k = 0; k < watches_.size(); ++k) {
    watches_[k].walls = {-kInfinity, kInfinity};
    if (std::isnan(modes_[k]) || slides(k) || (!ignored.empty() && ignored[k])) continue;
    if (const auto exit = find_own_exit(k, path, {from, to}, first.value_or(to), units))
      first = exit;
  }
  return first;
}

// At the nearer wall.
void Branches::disarm(std::size_t k) {
  const Span own = cell(k);
  Span& back = watches_[k].back;
  back = {0, 0};
  watches_[k].has_bounced = false;
  const bool is_upper = own.high - levels_[k] < levels_[k] - own.low;
  if (own.low < own.high && !slides(k)) (is_upper ? back.high : back.low) = kBand * tolerances_[k];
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
void Branches::take_exit(std::size_t k, bool has_passed_pole) {
  Watch& watch = watches_[k];
  if (k >= weights_) return;
  const double old = modes_[k];
  const bool is_floor = system_.field().switches[k].is_floor;
  modes_[k] = mode_of(k);
  watch.side = modes_[k] > old ? 1 : -1;
  watch.wall = is_floor ? std::max(modes_[k], old) : 0;
  watch.was_disarmed = (watch.side > 0 ? watch.back.high : watch.back.low) > 0;
  // Past a jump, as of tan, a level is on no wall.
  if (has_passed_pole || std::abs(levels_[k] - watch.wall) > kJump * tolerances_[k] + kLeastJump) {
    watch.side = 0;
    return;
  }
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
  before_instant_ = before_;
  is_worn_ = false;
  std::vector<bool> enters(weights_);
  for (std::size_t k = 0; k < weights_; ++k) {
    const bool leaves = !std::isnan(modes_[k]) && !holds(watches_[k].walls, levels_[k]);
    enters[k] = slides(k) || (leaves && cell(k).low < cell(k).high && !is_at_pole(k, t, u, units));
  }
  for (Watch& watch : watches_) watch.side = 0;
  // Backwards, so that a weight is judged before its switch starts to slide.
  for (std::size_t k = modes_.size(); k-- > 0;) {
    if (!std::isnan(modes_[k]) && !slides(k) && !holds(watches_[k].walls, levels_[k]))
      take_exit(k, is_at_pole(k, t, u, units));
    watches_[k].walls = {-kInfinity, kInfinity};
  }
  follow(t, u);
  for (std::size_t k = 0; k < weights_; ++k) {
    if (enters[k]) disarm(k);
  }
}

void Branches::cross_imminent(double t, const StateVector& u, const StateVector& slope,
                              const StateVector& units, double slack) {
  rates_.evaluate(t, u.data(), slope.data());
  rate_tolerances_.evaluate(t, u.data(), units.data());
  StateVector ahead = u;
  for (std::size_t i = 0; i < u.size(); ++i) ahead[i] += slack * slope[i];
  levels_.evaluate(t + slack, ahead.data());
  std::vector<std::size_t> crossed;
  for (std::size_t k = 0; k < weights_; ++k) {
    Watch& watch = watches_[k];
    watch.rate = rates_[k];
    const bool is_watched = watch.side == 0 && !std::isnan(modes_[k] + levels_[k]) && !slides(k);
    const bool leaves = watch.rate > 0 ? levels_[k] > cell(k).high + watch.back.high
                                       : levels_[k] < cell(k).low - watch.back.low;
    const bool has_side = modes_[k] != 0 || system_.field().switches[k].is_floor;
    if (is_watched && has_side && leaves && levels_[k] != before_[k] &&
        is_driven(k, watch.rate > 0 ? 1 : -1)) {
      take_exit(k, false);
      crossed.push_back(k);
    }
  }
  follow(t, u);
  for (const std::size_t k : crossed) disarm(k);
  // Where its floor has jumped, mod(t, 12) is 0 but for rounding.
  for (std::size_t k = 0; k < weights_; ++k) {
    const Switch& which = system_.field().switches[k];
    if (which.is_trigger && !which.is_floor && levels_[k] != before_instant_[k] &&
        std::abs(levels_[k]) <= 2 * slack * std::abs(rates_[k]))
      hold(k, 0 * modes_[k]);
  }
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
// turned it round, or the event has put it there.
void Branches::follow_jump(std::size_t event, double t, const StateVector& u,
                           const StateVector& after) {
  levels_.evaluate(t, u.data());
  rates_.evaluate(t, u.data(), after.data());
  for (std::size_t k = 0; k < weights_; ++k) {
    Watch& watch = watches_[k];
    if (std::abs(levels_[k] - watch.wall) > std::abs(before_[k] - watch.wall)) watch.side = 0;
    if (watch.side == 0) continue;
    before_[k] = levels_[k];
    const double onwards = watch.side * rates_[k];
    const Switch& which = system_.field().switches[k];
    if (onwards < 0 && watch.side * watch.rate - onwards > std::abs(watch.rate) / 2) {
      is_worn_ = is_worn_ || watch.was_disarmed;
      hold(k, which.is_floor ? watch.wall - (watch.side + 1) / 2 : -watch.side);
      disarm(k);
      watch.has_bounced = true;
    } else if (which.pinned_by == event && levels_[k] == 0) {
      hold(k, 0);
      disarm(k);
    }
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
