#pragma once

#include <cmath>
#include <numbers>

#include "tests/support/studies.hpp"

namespace macrostep::test {

/// The heat equation on N inner points, from its lowest mode, which keeps its shape.
inline Study heated_rod(const Settings& set) {
  return parse(R"toml(
      parameters = {N = 100, D = 0.1}
      definitions = {"u[0]" = 0, "u[N+1]" = 0}
      equations."u[i=1..N]" = "D*(N + 1)^2*(u[i-1] - 2*u[i] + u[i+1])"
      initial."u[i=1..N]" = "sin(pi*i/(N + 1))"
      time.end = 1)toml",
               set);
}

/// Its value at point i, where `heat` is D*t.
inline double rod_value(std::size_t points, std::size_t i, double heat) {
  const auto cells = static_cast<double>(points + 1);
  const double rate = std::pow(2 * cells * std::sin(std::numbers::pi / 2 / cells), 2);
  return std::exp(-rate * heat) * std::sin(std::numbers::pi * static_cast<double>(i) / cells);
}

/// Two definitions that wait for each other make no loop, and so a long chain of them is
/// interpreted. They turn (x, 0) by N small steps that keep a^2 + b^2 - h*a*b.
inline Study leapfrog_chain() {
  return parse(R"toml(
      keep = ["y"]
      parameters = {N = 3000, h = 0.001}
      equations = {x = 0, y = "a[N]^2 + b[N]^2 - h*a[N]*b[N]"}
      initial = {x = 2, y = 0}
      time.end = 1
      method = {name = "euler", micro_dt = 1}
      [definitions]
      "a[0]" = "x"
      "b[0]" = "0*x"
      "a[i=1..N]" = "a[i-1] - h*b[i-1]"
      "b[i=1..N]" = "b[i-1] + h*a[i]")toml");
}

/// Noise on a fast and on a slow state, with an event that gives each member other steps.
inline Study noisy_pair(const Settings& set) {
  return parse(R"toml(
      fast = ["x"]
      parameters = {eps = 0.01}
      equations = {x = "(y - x)/eps", y = "1 + x/2", z = "-z"}
      noise = {x = "sqrt(2/eps)", y = "0.1*cos(x + t)"}
      initial = {x = 0, y = 0, z = 1}
      events.reset = {when = "y > 0.4", set = {y = 0}}
      features.spread = {mean = "x^2"}
      time = {end = 1, save = 4}
      method = {name = "hmm", micro_dt = "eps/4", micro_steps = 6, burn_in = 2, macro_dt = 0.05}
      ensemble = {samples = 21, seed = 5})toml",
               set);
}

/// Its Jacobian is dense, and each state is exp(-p t), for p from 1 to 2.
inline Study dense(int states, int members, const std::string& method = "rosenbrock") {
  return parse(R"toml(
      parameters = {N = 2, p = 1}
      definitions.mean = "sum(j = 1..N, u[j])/N"
      equations."u[i = 1..N]" = "mean^2 - u[i]^2 - p*u[i]"
      initial."u[i = 1..N]" = 1
      time.end = 0.01
      method = {rtol = 1e-4, atol = 1e-6})toml",
               {"N=" + std::to_string(states), "method.name=" + method,
                "ensemble.vary.p={from=1, to=2, points=" + std::to_string(members) + "}"});
}

/// A rod of 40 cells with friction in each, and a little of all else that a kernel can hold.
inline Study busy_rod(const std::string& method) {
  return parse(R"toml(
      parameters = {N = 40, dose = 1}
      definitions = {"u[0]" = 0, "u[N+1]" = 0, total = "sum(j = 1..N, u[j])"}
      outputs."square[i = 1..N]" = "u[i]^2"
      equations."u[i = 1..N]" = """20*(u[i-1] - 2*u[i] + u[i+1]) + sqrt(u[i] + 2)/(1 + u[i])
                                   - 3*sign(u[i] - 0.5) + (t > 0.05)"""
      initial."u[i = 1..N]" = "sin(pi*i/(N + 1))"
      time = {end = 0.1, save = 4}
      features = {top = {max = "total"}, area = {integral = "sin(total)", from = 0.02}}
      events.halve = {when = "u[2] > 0.3", set = {"u[1]" = "u[1]/2", dose = "dose + 1"}}
      events.feed = {at = {every = 0.04}, set = {"u[4]" = "u[4] + dose"}})toml",
               {"method.name=" + method});
}

}  // namespace macrostep::test
