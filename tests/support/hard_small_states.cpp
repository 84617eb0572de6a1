// Hard studies in which a state, or its distance from rest, is small.

#include <map>

#include "tests/support/hard_kinds.hpp"

namespace macrostep::test::hard {
namespace {

// From SciPy at an rtol of 1e-11 or less, where there is no closed form.
std::function<States(double)> tabulated(const std::map<double, States>& values) {
  return [=](double t) { return values.at(t); };
}

// With r = |(x, y)|, 1/r^2 obeys a linear equation.
States through_hopf_point(double t) {
  const auto growth = [](double s) { return exp(0.02 * s * s - 2 * s); };
  const double r = std::sqrt(growth(t) / (100 + 2 * simpson(growth, 0, t)));
  return {r * std::cos(2 * t), r * std::sin(2 * t)};
}

const std::string kRobertson = "a = '-k*a + m*b*c', b = 'k*a - m*b*c - n*b^2', c = 'n*b^2'";

}  // namespace

std::vector<HardStudy> with_small_states() {
  const std::string kAbc = "a = 1, b = 0, c = 0";
  return {
      // s + K log(s) falls linearly.
      {"moles_in_a_cell",
       text("s = '-1e-19*s/(2e-19 + s)'", "s = 5e-18", "end = 100, save = ['40 + 2*log(5)']"),
       [](double) { return States{1e-18}; }},
      {"moles_beside_volts",
       text("n = '1e-18*cos(5*t)', V = '-65 - V'", "n = 0, V = -60", "end = 8, save = 9"),
       [](double t) {
         return States{2e-19 * std::sin(5 * t), -65 + 5 * exp(-t)};
       }},
      {"seed_grows", text("x = 'x*(1 - x)'", "x = 1e-14", "end = 48, save = 9"),
       [](double t) { return States{1 / (1 + (1e14 - 1) * exp(-t))}; }},
      {"seed_is_fed", text("x = '1e-30 + x*(1 - x)'", "x = 0", "end = 96, save = 9"),
       [](double t) { return States{1 / (1 + 1e30 * exp(-t))}; }},
      {"pendulum_falls",
       text("a = 'w', w = '9.8*sin(a) - w'", "a = 1e-12, w = 0", "end = 100, save = [20, 100]"),
       tabulated({{20, {3.15788266461, -0.0260204113129}}, {100, {pi, 0}}})},
      {"rest_to_six_digits", text("x = '1e3*(x - 1/3)*(1 - x)*x'", "x = 0.333334", "end = 1e5"),
       [](double) { return States{1}; }},
      {"rest_in_float32", text("x = '1e3*(x - 1/3)*(1 - x)*x'", "x = 0.333334", "end = 1e5"),
       [](double) { return States{1}; }, kF32},
      {"weak_focus",
       text("x = '0.05*(x - 1) - (y - 2)', y = '0.05*(y - 2) + (x - 1)'", "x = 1.000001, y = 2",
            "end = '88*pi'"),
       [](double t) {
         const double r = 1e-6 * exp(0.05 * t);
         return States{1 + r * std::cos(t), 2 + r * std::sin(t)};
       }},
      {"slow_passage",
       text("x = '(0.02*t - 1 - x^2 - y^2)*x - 2*y', y = '(0.02*t - 1 - x^2 - y^2)*y + 2*x'",
            "x = 0.1, y = 0", "end = 150, save = 7"),
       through_hopf_point},
      {"returns_at_the_end", text("x = '(t - 20)*x'", "x = 1", "end = 40, save = 3"),
       [](double t) { return States{exp(t * t / 2 - 20 * t)}; }},
      {"second_wave", text("I = 'E - I', E = 'if(t < 50, 0, 4)*I - E'", "E = 1, I = 0", "end = 96"),
       [](double t) {
         return States{50.5 / 2 * exp(t - 100), 50.5 * exp(t - 100)};
       }},
      {"seed_grows_through_another",
       text("x = 'y', y = 'x + 1e-30*z', z = 0", "x = 0, y = 0, z = 1", "end = 70"),
       [](double t) {
         return States{1e-30 * (std::cosh(t) - 1), 1e-30 * std::sinh(t), 1};
       }},
      {"saved_only_when_low", text("x = '-x'", "x = 1", "end = 30"),
       [](double t) { return States{exp(-t)}; }},
      {"robertson_late", text(kRobertson, kAbc, "end = 1e16", "k = 0.05, m = 2e4, n = 4e7"),
       tabulated({{1e16, {4.00001e-13, 1.0000025e-18, 1}}})},
      {"robertson_late_in_float32",
       text(kRobertson, kAbc, "end = 1e11", "k = 0.5872786613189481, m = 1e4, n = 3e7"),
       tabulated({{1e11, {9.6653104e-11, 5.6762306e-15, 1 - 9.666e-11}}}), kF32},
      // S + I decays until it underflows, and I's share of it is logistic.
      {"population_dies_out",
       text("S = '-2*S*I/(S + I) - S', I = '2*S*I/(S + I) - I'", "S = 0.9, I = 0.1",
            "end = 1000, save = [1, 2, 1000]"),
       [](double t) {
         const double odds = 9 * exp(-2 * t);
         return States{exp(-t) * odds / (1 + odds), exp(-t) / (1 + odds)};
       }},
  };
}

}  // namespace macrostep::test::hard
