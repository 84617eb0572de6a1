#include "reference/branches.hpp"

#include <algorithm>
#include <cmath>

namespace macrostep {
namespace {

// The least jump, in tolerances of a level.
constexpr double kJump = 1e3;
constexpr double kLeastJump = 1e-9;  // for a level with no tolerance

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
