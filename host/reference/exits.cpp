// The part of Branches that finds where a level leaves its cell.
#include <algorithm>
#include <array>
#include <cmath>

#include "reference/branches.hpp"

namespace macrostep {
namespace {

// For a level in a step. Past that it runs along its wall, and is only sampled.
constexpr int kEnclosures = 400;
constexpr int kTimedEnclosures = 20'000;
constexpr double kSamples = 32;
constexpr double kArming = 1e-3;    // tolerances inside, to arm a wall after a bounce
constexpr double kSteepBands = 32;  // over a step, for a crossing that is beyond doubt
constexpr double kNearby = 1e-3;    // of a step

}  // namespace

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
  const StateVector slope = system_.slope_at(t, u);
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

}  // namespace macrostep
