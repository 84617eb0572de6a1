#include "tests/support/hard_studies.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace macrostep::test {
namespace {

using std::exp;
using std::numbers::pi;
constexpr Precision kF32 = Precision::f32;
constexpr Precision kF64 = Precision::f64;

std::string text(const std::string& equations, const std::string& initial, const std::string& time,
                 const std::string& parameters = "") {
  return "equations = {" + equations + "}\ninitial = {" + initial + "}\ntime = {" + time +
         "}\nparameters = {" + parameters + "}";
}

// From an independent solver, where there is no closed form.
std::function<double(double)> tabulated(const std::map<double, double>& values) {
  return [=](double t) { return values.at(t); };
}

double simpson(const std::function<double(double)>& f, double from, double to) {
  constexpr int kPanels = 20'000;
  const double h = (to - from) / kPanels;
  double sum = 0;
  for (int i = 0; i < kPanels; ++i)
    sum += f(from + i * h) + 4 * f(from + (i + 0.5) * h) + f(from + (i + 1) * h);
  return sum * h / 6;
}

// Of y' = rate*(an hour from 6 o'clock each day) - 0.03*y, at midnight.
double after_infusions(double t) {
  return 12 / 0.03 * (exp(-0.03 * 17) - exp(-0.03 * 18)) * std::expm1(-0.03 * t) /
         std::expm1(-0.03 * 24);
}

// Each half swing is about the point where the spring balances the friction.
double with_dry_friction(double t) {
  const double swings = std::floor(t / pi);
  if (swings >= 5) return -0.1;
  return (std::fmod(swings, 2) == 0 ? 0.2 : -0.2) + (1.9 - 0.4 * swings) * std::cos(t);
}

// With r = |(x, y)|, 1/r^2 obeys a linear equation.
double through_hopf_point(double t) {
  const auto growth = [](double s) { return exp(0.02 * s * s - 2 * s); };
  return std::cos(2 * t) * std::sqrt(growth(t) / (100 + 2 * simpson(growth, 0, t)));
}

double constant_field(double v) { return v == 0 ? 1 - 3 : v * (1 - 3 * exp(-v)) / -std::expm1(-v); }

const std::string kRobertson = "a = '-k*a + m*b*c', b = 'k*a - m*b*c - n*b^2', c = 'n*b^2'";

std::vector<HardStudy> with_switches() {
  return {
      {"short_infusion",
       text("y = 'if(t >= 100 and t < 100.5, 200, 0) - 0.06*y'", "y = 0",
            "end = 336, save = [100, 100.25, 100.5, 112, 336]"),
       [](double t) {
         return 200 / 0.06 * (exp(-0.06 * std::max(t - 100.5, 0.0)) - exp(-0.06 * (t - 100)));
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
       [](double t) { return 2e10 * exp(-0.02 * t / pi); }},
      {"late_dose_in_float32", text("y = '(t >= 1e5)*(t < 1e5 + 0.5)'", "y = 0", "end = 2e5"),
       [](double) { return 0.5; }, kF32},
      {"sand_patch",
       text("v = 'if(abs(x - 60) < 2.5, -0.3, 0)', x = 'v'", "x = 0, v = 2", "end = 80, save = 5"),
       [](double t) { return t < 30 ? 2 : 1; }, kF64, true},
      {"branch_undefined_beyond",
       text("y = 'if(x > 0, x*log(x), 0)', x = -1", "x = 1, y = 0", "end = 8"),
       [](double) { return -0.25; }},
      {"branch_cut",
       text("z = 'atan2(y, x) > 1', x = '-y', y = 'x'", "x = 1, y = 0, z = 0", "end = '16*pi'"),
       [](double) { return 8 * (pi - 1); }},
      {"along_the_surface",
       text("x = 'cos(t) - x + abs(x - y) + min(x/(2 + x), y/(2 + y)) - y/(2 + y)', y = 'cos(t) - "
            "y'",
            "x = 0.5, y = 0.5", "end = 40, save = 9"),
       [](double t) { return (std::cos(t) + std::sin(t)) / 2; }},
  };
}

std::vector<HardStudy> with_sliding() {
  return {
      {"dry_friction",
       text("x = 'v', v = '-x - 0.2*sign(v)'", "x = 2.1, v = 0", "end = 25, save = 11"),
       with_dry_friction, kF64, true},
      {"breakaway", text("v = 'sin(t) - 0.99*v/abs(v)'", "v = 0", "end = 1.7"),
       [](double t) {
         return std::cos(std::asin(0.99)) - std::cos(t) - 0.99 * (t - std::asin(0.99));
       }},
      {"stacked_blocks",
       text("v = '-sign(v - w)', w = '-sign(w - v) - 0.5*sign(w/2)'", "v = 5, w = 0",
            "end = 16, save = 9"),
       [](double t) {
         return std::max({5 - t, 2.5 - t / 4, 0.0});
       }},
      {"thermostat",
       text("T = 'if(T < if(t < 50, 20, 15), 30, 0) - (T - 10)/2'", "T = 10",
            "end = 100, save = [0.2, 1, 50, 51, 100]"),
       [](double t) {
         return t < 50 ? std::min(20.0, 70 - 60 * exp(-t / 2))
                       : std::max(15.0, 10 + 10 * exp(25 - t / 2));
       }},
      {"quantised_feedback", text("x = '2.5 - floor(x)'", "x = 0", "end = 8, save = [1, 2, 8]"),
       [](double t) {
         return std::min({0.4 + 1.5 * t, 2 + (t - 16.0 / 15) / 2, 3.0});
       }},
      {"on_a_circle",
       text("x = '-y - x*sign(x^2 + y^2 - 1)', y = 'x - y*sign(x^2 + y^2 - 1)'", "x = 2, y = 0",
            "end = 80, save = 9"),
       [](double t) { return std::max(1.0, 2 * exp(-t)) * std::cos(t); }},
  };
}

std::vector<HardStudy> with_peaks() {
  return {
      {"periodic_flash", text("y = 'cos(t - 1)^1000'", "y = 0", "end = '20*pi'"),
       [](double) { return 20 * std::sqrt(pi) * exp(std::lgamma(500.5) - std::lgamma(501)); }, kF64,
       true},
      {"smooth_window",
       text("y = '-0*y + 50*tanh(1e4*(t - 37.3)) - 50*tanh(1e4*(t - 37.31))'", "y = 1",
            "end = 100"),
       [](double) { return 2; }},
      {"smooth_zone",
       text("y = 'exp(-((x - 37.3)/1e-3)^2)/1e-3', x = 1", "x = 0, y = 1", "end = 100"),
       [](double) { return 1 + std::sqrt(pi); }},
  };
}

std::vector<HardStudy> with_poles_and_domains() {
  const auto used_up = [](double t) { return std::max(10 - t, 0.0); };
  return {
      {"substrate_runs_out",
       text("x = 'x*s/(1e-4 + s)/2', s = '-x*s/(1e-4 + s)'", "s = 100, x = 1",
            "end = 24, save = 9"),
       [](double t) { return std::min(exp(t / 2), 51.0); }, kF64, true},
      {"hill_term_runs_out", text("s = '-s^2/(1e-10 + s^2)'", "s = 10", "end = 80, save = 17"),
       used_up},
      {"inverted_term_runs_out", text("s = '-1/(1 + 1e-6/s)'", "s = 10", "end = 80, save = 17"),
       used_up},
      {"tank_drains", text("h = '-0.1*sqrt(h)'", "h = 4", "end = 60, save = 7"),
       [](double t) { return std::pow(std::max(2 - t / 20, 0.0), 2); }, kF64, true},
      {"fractional_power",
       text("y = 'x^2.5/(1 + x^2.5)', x = '-10*x'", "x = 1, y = 0", "end = 1e5"),
       [](double) { return std::log(2.0) / 25; }},
      {"clamped_at_zero_over_zero",
       text("m = '0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - m'", "m = 0", "end = 2, save = 5",
            "V = -40"),
       [](double t) { return -std::expm1(-2 * t) / 2; }},
      {"through_removable_points",
       text(
           "y = 'V*((1 - 3*exp(-V))/(1 - exp(-V))) + (V^3 - 1)/(V - 1) + (1/tanh(V) - 1/V)', V = 1",
           "V = -3, y = 0", "end = 6"),
       [](double) { return simpson(constant_field, -3, 3) + 24; }},
      {"logistic_overflows",
       text("y = '2/(1 + exp(-20*(t - 50)))'", "y = 1", "end = 100, save = 11"),
       [](double t) {
         return 1 + std::log1p(exp(-20 * std::abs(t - 50))) / 10 + 2 * std::max(t - 50, 0.0);
       }},
      {"hill_term_from_zero",
       text("y = '1/(1 + (0.8/x)^2)', x = 1", "x = 0, y = 0", "end = 20, save = 5"),
       [](double t) { return t - 0.8 * std::atan(t / 0.8); }},
      {"triangle_wave_in_float32",
       text("y = '(2/pi*asin(sin(2*pi*t)) - y)/1e-3'", "y = 0",
            "end = 7.3, save = [0.365, 2.19, 7.3]"),
       [](double t) { return 2 / pi * std::asin(std::sin(2 * pi * (t - 1e-3))); }, kF32},
  };
}

std::vector<HardStudy> with_small_states() {
  const std::string kAbc = "a = 1, b = 0, c = 0";
  return {
      // s + K log(s) falls linearly.
      {"moles_in_a_cell",
       text("s = '-1e-19*s/(2e-19 + s)'", "s = 5e-18", "end = 100, save = ['40 + 2*log(5)']"),
       [](double) { return 1e-18; }},
      {"moles_beside_volts",
       text("n = '1e-18*cos(5*t)', V = '-65 - V'", "n = 0, V = -60", "end = 8, save = 9"),
       [](double t) { return 2e-19 * std::sin(5 * t); }},
      {"seed_grows", text("x = 'x*(1 - x)'", "x = 1e-14", "end = 48, save = 9"),
       [](double t) { return 1 / (1 + (1e14 - 1) * exp(-t)); }},
      {"seed_is_fed", text("x = '1e-30 + x*(1 - x)'", "x = 0", "end = 96, save = 9"),
       [](double t) { return 1 / (1 + 1e30 * exp(-t)); }},
      {"pendulum_falls",
       text("a = 'w', w = '9.8*sin(a) - w'", "a = 1e-12, w = 0", "end = 100, save = [20, 100]"),
       tabulated({{20, 3.15788266461}, {100, pi}})},
      {"rest_to_six_digits", text("x = '1e3*(x - 1/3)*(1 - x)*x'", "x = 0.333334", "end = 1e5"),
       [](double) { return 1; }},
      {"rest_in_float32", text("x = '1e3*(x - 1/3)*(1 - x)*x'", "x = 0.333334", "end = 1e5"),
       [](double) { return 1; }, kF32},
      {"weak_focus",
       text("x = '0.05*(x - 1) - (y - 2)', y = '0.05*(y - 2) + (x - 1)'", "x = 1.000001, y = 2",
            "end = '88*pi'"),
       [](double t) { return 1 + 1e-6 * exp(0.05 * t); }},
      {"slow_passage",
       text("x = '(0.02*t - 1 - x^2 - y^2)*x - 2*y', y = '(0.02*t - 1 - x^2 - y^2)*y + 2*x'",
            "x = 0.1, y = 0", "end = 150, save = 7"),
       through_hopf_point},
      {"returns_at_the_end", text("x = '(t - 20)*x'", "x = 1", "end = 40, save = 3"),
       [](double t) { return exp(t * t / 2 - 20 * t); }},
      {"second_wave", text("I = 'E - I', E = 'if(t < 50, 0, 4)*I - E'", "E = 1, I = 0", "end = 96"),
       [](double t) { return 50.5 / 2 * exp(t - 100); }},
      {"seed_grows_through_another",
       text("x = 'y', y = 'x + 1e-30*z', z = 0", "x = 0, y = 0, z = 1", "end = 70"),
       [](double t) { return 1e-30 * (std::cosh(t) - 1); }},
      {"saved_only_when_low", text("x = '-x'", "x = 1", "end = 30"),
       [](double t) { return exp(-t); }},
      {"robertson_late", text(kRobertson, kAbc, "end = 1e16", "k = 0.05, m = 2e4, n = 4e7"),
       tabulated({{1e16, 4.00000999991e-13}})},
      {"robertson_late_in_float32",
       text(kRobertson, kAbc, "end = 1e11", "k = 0.5872786613189481, m = 1e4, n = 3e7"),
       tabulated({{1e11, 9.66531040042e-11}}), kF32},
  };
}

}  // namespace

const std::vector<HardStudy>& hard_studies() {
  static const std::vector<HardStudy> kStudies = [] {
    std::vector<HardStudy> all;
    for (const auto kind :
         {with_switches, with_sliding, with_peaks, with_poles_and_domains, with_small_states}) {
      for (HardStudy& study : kind()) all.push_back(std::move(study));
    }
    return all;
  }();
  return kStudies;
}

const HardStudy& hard_study(const std::string& name) {
  const std::vector<HardStudy>& all = hard_studies();
  return all.at(std::find_if(all.begin(), all.end(), [&](auto& s) { return s.name == name; }) -
                all.begin());
}

Solved expect_right(const HardStudy& hard, Backend backend, const Settings& set) {
  const Precision precision = backend == Backend::reference ? kF64 : hard.precision;
  Solved solved = solve(parse(hard.text, set), {.backend = backend, .precision = precision});
  EXPECT_EQ(solved.status(), Status::ok) << hard.name << ": " << solved.report.first_failure;
  EXPECT_EQ(solved.warnings, "") << hard.name;
  double largest = 0;
  double error = 0;
  for (std::size_t time = 0; time < solved.study.times().size(); ++time) {
    const double exact = hard.exact(solved.study.times()[time]);
    largest = std::max(largest, std::abs(exact));
    error = std::max(error, std::abs(solved.at(0, time, 0) - exact));
  }
  EXPECT_LT(error, 1e-3 * largest) << hard.name;
  return solved;
}

}  // namespace macrostep::test
