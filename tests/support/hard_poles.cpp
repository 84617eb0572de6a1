// Hard studies with poles, 0/0, and edges of domains.

#include <algorithm>
#include <limits>

#include "tests/support/hard_kinds.hpp"

namespace macrostep::test::hard {
namespace {

// The value at time t of a state that falls from `start` towards 0 and is s at `time_of(s)`.
double where_falling(const std::function<double(double)>& time_of, double t, double start) {
  double low = 0;
  double high = start;
  for (int i = 0; i < std::numeric_limits<double>::digits; ++i) {
    const double middle = (low + high) / 2;
    (time_of(middle) > t ? low : high) = middle;
  }
  return low;
}

// x + s/2 is conserved, so the variables separate.
States with_monod_growth(double t) {
  const auto time_of = [](double s) {
    const double x = 51 - s / 2;
    return 2 * std::log(x) + 1e-4 / 51 * std::log(100 * x / s);
  };
  const double s = where_falling(time_of, t, 100);
  return {51 - s / 2, s};
}

double constant_field(double v) { return v == 0 ? 1 - 3 : v * (1 - 3 * exp(-v)) / -std::expm1(-v); }

States from_singular_instants(double t) {
  const auto of_log = [](double s) { return s > 0 ? s * std::log(s) - s : 0; };
  const auto of_s_log = [](double s) { return s > 0 ? s * s * (std::log(s) / 2 - 0.25) : 0; };
  const double w = std::sin(2 * t) / (2 * t);
  return {w,
          (std::cos(2 * t) - w) / t,
          -std::expm1(-std::pow(t, 0.7) / 0.7),
          of_log(t),
          40 * exp(-std::pow(std::max(t - 1.5, 0.0), 0.6) / 0.6),
          of_log(t - 2.5),
          of_s_log(3.5) - of_s_log(3.5 - t)};
}

}  // namespace

std::vector<HardStudy> with_poles_and_domains() {
  return {
      {"substrate_runs_out",
       text("x = 'x*s/(1e-4 + s)/2', s = '-x*s/(1e-4 + s)'", "s = 100, x = 1",
            "end = 24, save = 9"),
       with_monod_growth, kF64, true},
      {"hill_term_runs_out", text("s = '-s^2/(1e-10 + s^2)'", "s = 10", "end = 80, save = 17"),
       [](double t) {
         return States{
             where_falling([](double s) { return 10 - s + 1e-10 * (1 / s - 0.1); }, t, 10)};
       }},
      {"inverted_term_runs_out", text("s = '-1/(1 + 1e-6/s)'", "s = 10", "end = 80, save = 17"),
       [](double t) {
         return States{
             where_falling([](double s) { return 10 - s + 1e-6 * std::log(10 / s); }, t, 10)};
       }},
      {"tank_drains", text("h = '-0.1*sqrt(h)'", "h = 4", "end = 60, save = 7"),
       [](double t) { return States{std::pow(std::max(2 - t / 20, 0.0), 2)}; }, kF64, true},
      // x is saved when it has underflowed, so only its atol holds it, which is rtol times 1e-6.
      {"fractional_power",
       text("y = 'x^2.5/(1 + x^2.5)', x = '-10*x'", "x = 1, y = 0", "end = 1e5"),
       [](double t) {
         return States{std::log(2.0) / 25, exp(-10 * t)};
       },
       kF64,
       false,
       {{"x", 1e-6}}},
      {"clamped_at_zero_over_zero",
       text("m = '0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - m'", "m = 0", "end = 2, save = 5",
            "V = -40"),
       [](double t) { return States{-std::expm1(-2 * t) / 2}; }},
      {"through_removable_points",
       text(
           "y = 'V*((1 - 3*exp(-V))/(1 - exp(-V))) + (V^3 - 1)/(V - 1) + (1/tanh(V) - 1/V)', V = 1",
           "V = -3, y = 0", "end = 6"),
       [](double) {
         return States{simpson(constant_field, -3, 3) + 24, 3};
       }},
      {"logistic_overflows",
       text("y = '2/(1 + exp(-20*(t - 50)))'", "y = 1", "end = 100, save = 11"),
       [](double t) {
         return States{1 + std::log1p(exp(-20 * std::abs(t - 50))) / 10 +
                       2 * std::max(t - 50, 0.0)};
       }},
      {"hill_term_from_zero",
       text("y = '1/(1 + (0.8/x)^2)', x = 1", "x = 0, y = 0", "end = 20, save = 5"),
       [](double t) {
         return States{t - 0.8 * std::atan(t / 0.8), t};
       }},
      {"triangle_wave_in_float32",
       text("y = '(2/pi*asin(sin(2*pi*t)) - y)/1e-3'", "y = 0",
            "end = 7.3, save = [0.365, 2.19, 7.3]"),
       [](double t) { return States{2 / pi * std::asin(std::sin(2 * pi * (t - 1e-3)))}; }, kF32},
      // Lane and Emden's equation, infinite slopes at the start and after a lag, and a branch that
      // is undefined at its last instant.
      {"singular_instants",
       text("w = 'z', z = 'if(t > 0, -2*z/t - 4*w, -4*w/3)', a = 't^-0.3*(1 - a)', l = 'log(t)', "
            "g = 'if(t > 1.5, -g*(t - 1.5)^-0.4, 0)', m = 'if(t > 2.5, log(t - 2.5), 0)', "
            "e = 'if(t < 3.5, (3.5 - t)*log(3.5 - t), 0)'",
            "w = 1, z = 0, a = 0, l = 0, g = 40, m = 0, e = 0", "end = 5, save = [1, 2, 3, 5]"),
       from_singular_instants},
  };
}

}  // namespace macrostep::test::hard
