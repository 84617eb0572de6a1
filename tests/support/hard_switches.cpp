// Hard studies whose slopes jump or peak.

#include <algorithm>

#include "tests/support/hard_kinds.hpp"

namespace macrostep::test::hard {
namespace {

// Of y' = rate*(an hour from 6 o'clock each day) - 0.03*y, at midnight.
States after_infusions(double t) {
  return {12 / 0.03 * (exp(-0.03 * 17) - exp(-0.03 * 18)) * std::expm1(-0.03 * t) /
          std::expm1(-0.03 * 24)};
}

// Each half swing is about the point where the spring balances the friction.
States with_dry_friction(double t) {
  const double swings = std::floor(t / pi);
  if (swings >= 5) return {-0.1, 0};
  const double amplitude = 1.9 - 0.4 * swings;
  return {(std::fmod(swings, 2) == 0 ? 0.2 : -0.2) + amplitude * std::cos(t),
          -amplitude * std::sin(t)};
}

// x/y > 2 while the angle of (x, y) is less than atan(1/2) past a multiple of pi.
States on_awkward_surfaces(double t) {
  const double angle = t + std::atan2(0.8, 0.6);
  const double window = std::atan(0.5);
  const double inside =
      (std::floor(angle / pi) - 1) * window + std::min(std::fmod(angle, pi), window);
  return {(std::min(exp(3 * t), pi) - 1) / 3,
          std::max({-2.7 * t, -0.5 - 0.7 * (t - 0.5 / 2.7), -1.5}), inside, std::cos(angle),
          std::sin(angle)};
}

// A beta function, the asymptotic series of Bessel's I0, an elementary integral and a quadrature.
States past_steep_peaks(double t) {
  const auto before_front = [](double u) {
    return u / (0.2 + 2 * (1 + std::tanh(250 * (u - 0.014))));
  };
  return {t,
          1 + 40 * std::sqrt(pi) * exp(std::lgamma(40001) - std::lgamma(40001.5)),
          1 + 25 * std::sqrt(2 * pi / 3e4) * (1 + 1 / (8 * 3e4)),
          3,
          0.4 * (t - 70),
          simpson(before_front, 0, 0.005) / 0.4};
}

}  // namespace

std::vector<HardStudy> with_switches() {
  return {
      {"short_infusion",
       text("y = 'if(t >= 100 and t < 100.5, 200, 0) - 0.06*y'", "y = 0",
            "end = 336, save = [100, 100.25, 100.5, 112, 336]"),
       [](double t) {
         return States{200 / 0.06 *
                       (exp(-0.06 * std::max(t - 100.5, 0.0)) - exp(-0.06 * (t - 100)))};
       }},
      {"daily_by_mod",
       text("y = '12*(mod(t, 24) >= 6)*(mod(t, 24) < 7) - 0.03*y'", "y = 0",
            "end = 672, save = 15"),
       after_infusions, kF64, true},
      {"daily_by_cosine",
       text("y = '12*(cos(2*pi*(t - 6.5)/24) > cos(pi/24)) - 0.03*y'", "y = 0",
            "end = 672, save = 15"),
       after_infusions},
      {"daylight", text("y = '-0.02*max(0, -cos(2*pi*t))*y'", "y = 2e10", "end = 360, save = 7"),
       [](double t) { return States{2e10 * exp(-0.02 * t / pi)}; }},
      {"late_dose_in_float32", text("y = '(t >= 1e5)*(t < 1e5 + 0.5)'", "y = 0", "end = 2e5"),
       [](double) { return States{0.5}; }, kF32},
      {"sand_patch",
       text("v = 'if(abs(x - 60) < 2.5, -0.3, 0)', x = 'v'", "x = 0, v = 2", "end = 80, save = 5"),
       [](double t) {
         return States{t < 30 ? 2.0 : 1.0, t < 30 ? 2 * t : 62.5 + t - (28.75 + 1 / 0.3)};
       },
       kF64, true},
      {"branch_undefined_beyond",
       text("y = 'if(x > 0, x*log(x), 0)', x = -1", "x = 1, y = 0", "end = 8"),
       [](double t) {
         return States{-0.25, 1 - t};
       }},
      // y is saved as it passes 0, with the error of a swing of 1.
      {"branch_cut",
       text("z = 'atan2(y, x) > 1', x = '-y', y = 'x'", "x = 1, y = 0, z = 0", "end = '16*pi'"),
       [](double t) {
         return States{8 * (pi - 1), std::cos(t), std::sin(t)};
       },
       kF64,
       false,
       {{"y", 1}}},
      {"along_the_surface",
       text("x = 'cos(t) - x + abs(x - y) + min(x/(2 + x), y/(2 + y)) - y/(2 + y)', y = 'cos(t) - "
            "y'",
            "x = 0.5, y = 0.5", "end = 40, save = 9"),
       [](double t) {
         const double both = (std::cos(t) + std::sin(t)) / 2;
         return States{both, both};
       }},
  };
}

std::vector<HardStudy> with_sliding() {
  return {
      {"dry_friction",
       text("x = 'v', v = '-x - 0.2*sign(v)'", "x = 2.1, v = 0", "end = 25, save = 11"),
       with_dry_friction, kF64, true},
      {"breakaway", text("v = 'sin(t) - 0.99*v/abs(v)'", "v = 0", "end = 1.7"),
       [](double t) {
         return States{std::cos(std::asin(0.99)) - std::cos(t) - 0.99 * (t - std::asin(0.99))};
       }},
      {"stacked_blocks",
       text("v = '-sign(v - w)', w = '-sign(w - v) - 0.5*sign(w/2)'", "v = 5, w = 0",
            "end = 16, save = 9"),
       [](double t) {
         const double together = std::max(2.5 - t / 4, 0.0);
         return States{std::max(5 - t, together), std::min(t / 2, together)};
       }},
      {"thermostat",
       text("T = 'if(T < if(t < 50, 20, 15), 30, 0) - (T - 10)/2'", "T = 10",
            "end = 100, save = [0.2, 1, 50, 51, 100]"),
       [](double t) {
         return States{t < 50 ? std::min(20.0, 70 - 60 * exp(-t / 2))
                              : std::max(15.0, 10 + 10 * exp(25 - t / 2))};
       }},
      {"quantised_feedback", text("x = '2.5 - floor(x)'", "x = 0", "end = 8, save = [1, 2, 8]"),
       [](double t) {
         return States{std::min({0.4 + 1.5 * t, 2 + (t - 16.0 / 15) / 2, 3.0})};
       }},
      {"on_a_circle",
       text("x = '-y - x*sign(x^2 + y^2 - 1)', y = 'x - y*sign(x^2 + y^2 - 1)'", "x = 2, y = 0",
            "end = 80, save = 9"),
       [](double t) {
         const double r = std::max(1.0, 2 * exp(-t));
         return States{r * std::cos(t), r * std::sin(t)};
       }},
      // The jump of atan2, two switches on one surface, and a level with poles.
      {"awkward_surfaces",
       text("a = 'atan2(sin(3*a + 1), cos(3*a + 1))', "
            "b = '-2.7 - round(b) - ceil(b - 0.5)', n = 'x/y > 2', x = '-y', y = 'x'",
            "a = 0, b = 0, n = 0, x = 0.6, y = 0.8", "end = 20, save = [0.2, 2.5, 20]"),
       on_awkward_surfaces},
  };
}

std::vector<HardStudy> with_peaks() {
  return {
      {"periodic_flash", text("y = 'cos(t - 1)^1000'", "y = 0", "end = '20*pi'"),
       [](double) {
         return States{20 * std::sqrt(pi) * exp(std::lgamma(500.5) - std::lgamma(501))};
       },
       kF64, true},
      {"smooth_window",
       text("y = '-0*y + 50*tanh(1e4*(t - 37.3)) - 50*tanh(1e4*(t - 37.31))'", "y = 1",
            "end = 100"),
       [](double) { return States{2}; }},
      {"smooth_zone",
       text("y = 'exp(-((x - 37.3)/1e-3)^2)/1e-3', x = 1", "x = 0, y = 1", "end = 100"),
       [](double t) {
         return States{1 + std::sqrt(pi), t};
       }},
      // The step in which w's switch falls has its stages beyond a front, and is cut before it.
      {"steep_peaks_and_a_front",
       text("x = 1, p = '(x*(80 - x)/1600)^40000', e = 'exp(3e4*cos((x - 17)/25) - 3e4)', "
            "r = '(1 + ((x - 63)/1e-5)^2)^-1.5/1e-5', u = 'if(t >= 70, 0.4, 0)', "
            "w = 'if(u < 0.005, u/(0.2 + 2*(1 + tanh(250*(u - 0.014)))), 0)'",
            "x = 0, p = 1, e = 1, r = 1, u = 0, w = 0", "end = 80"),
       past_steep_peaks},
  };
}

}  // namespace macrostep::test::hard
