#include "reference/leap.hpp"

#include <algorithm>
#include <cmath>

namespace macrostep {
namespace {

constexpr double kShortestLeap = 1e-58;  // of the span
constexpr double kLongestLeap = 1e-10;
constexpr double kAlmostZero = 1e-110;
constexpr double kLeastDecline = 0.01;  // of the areas of successive halvings
constexpr double kMostChange = 1e-3;    // of a state, whose square the leap neglects

// The slopes that stay as they are when the states that are 0 are not quite so, and 0 for the rest.
StateVector heading_of(System& system, double t, const StateVector& u) {
  StateVector near = u;
  StateVector far = u;
  std::ranges::replace(near, 0.0, kAlmostZero);
  std::ranges::replace(far, 0.0, 10 * kAlmostZero);
  StateVector heading = system.slope_at(t, near);
  const StateVector other = system.slope_at(t, far);
  for (std::size_t i = 0; i < u.size(); ++i) {
    if (!(std::abs(other[i] - heading[i]) < std::abs(heading[i]))) heading[i] = 0;
  }
  return heading;
}

// The areas over [s/2, s], [s/4, s/2], ... of a power of s form a geometric series.
std::optional<StateVector> land(System& system, double t, const StateVector& u, double leap,
                                const StateVector& units) {
  const StateVector heading = heading_of(system, t + leap, u);
  const auto slope_after = [&](double s) {
    StateVector moved = u;
    for (std::size_t i = 0; i < u.size(); ++i) moved[i] += s * heading[i];
    return system.slope_at(t + s, moved);
  };
  if (!all_finite(slope_after(leap / 64))) return std::nullopt;
  const StateVector whole = slope_after(leap);
  const StateVector half = slope_after(leap / 2);
  StateVector landed = u;
  for (std::size_t i = 0; i < u.size(); ++i) {
    const double ratio = half[i] / whole[i] > 0 ? half[i] / whole[i] / 2 : 0.5;
    const double area = -leap * whole[i] / std::log2(ratio);
    const bool is_small =
        std::abs(area) <= kMostChange * std::abs(u[i]) || std::abs(u[i]) <= units[i];
    if (!(ratio < 1 - kLeastDecline) || !is_small) return std::nullopt;
    landed[i] += area;
  }
  if (!all_finite(system.slope_at(t + leap, landed))) return std::nullopt;
  return landed;
}

}  // namespace

std::optional<double> leap_from_singularity(System& system, double now, StateVector& u, double span,
                                            const StateVector& units) {
  // A switch is found at the first time beyond it.
  const double t = system.is_regular(now, u) ? std::nextafter(now, -kInfinity) : now;
  if (system.is_regular(t, u)) return std::nullopt;
  // Whole powers of 2 are added to t exactly.
  const int shortest = std::ilogb(std::max(kShortestLeap * span, 0x1p-45 * std::abs(t)));
  for (int power = shortest; power <= std::ilogb(kLongestLeap * (span + std::abs(t))); power += 3) {
    const double leap = std::ldexp(1, power);
    if (const std::optional<StateVector> landed = land(system, t, u, leap, units)) {
      u = *landed;
      return leap - (now - t);
    }
  }
  return std::nullopt;
}

}  // namespace macrostep
