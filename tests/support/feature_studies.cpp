#include "tests/support/feature_studies.hpp"

#include <cmath>
#include <numbers>

namespace macrostep::test {

using std::numbers::pi;

Study FeatureStudy::study(const Settings& set) const {
  std::string text = model + "\n[features]\n";
  for (const Known& known : features) text += known.name + " = " + known.definition + "\n";
  return parse(text, set);
}

double FeatureStudy::expect_right(const Solved& solved, double tolerance) const {
  EXPECT_EQ(solved.status(), Status::ok) << solved.report.first_failure;
  double worst = 0;
  for (std::size_t k = 0; k < features.size(); ++k) {
    const double value = solved.sink->feature(0, k);
    const double exact = features[k].value;
    const bool is_same = value == exact || (std::isnan(value) && std::isnan(exact));
    const double error = is_same ? 0 : std::abs(value - exact) / (1 + std::abs(exact));
    EXPECT_LE(error, tolerance) << features[k].name << " is " << value << ", not " << exact;
    worst = std::max(worst, error);
  }
  return worst;
}

FeatureStudy every_kind() {
  return {R"(parameters = {w = 1, eps = 1e-6, gap = 1e-3}
             equations = {x = "w*y", y = "-w*x", z = "(x - z)/eps + w*y"}
             initial = {x = 0, y = 1, z = 0}
             fast = ["z"]
             time.end = 20)",
          {{"peak", "{max = 'z'}", 1},
           {"trough", "{min = 'z + y', from = 3}", -std::numbers::sqrt2},
           {"crest", "{argmax = 'z', to = 5}", pi / 2},
           {"dip", "{argmin = 'z', from = 3, to = 7}", 1.5 * pi},
           {"area", "{integral = 'z'}", 1 - std::cos(20)},
           {"average", "{mean = 'z + t', to = 5}", (1 - std::cos(5)) / 5 + 2.5},
           {"at_end", "{final = 'z'}", std::sin(20)},
           {"at_five", "{final = 'z*t', to = 5}", 5 * std::sin(5)},
           {"rises", "{count = 'z > 0.5'}", 4},
           {"cycle", "{period = 'z > 0.5'}", 2 * pi},
           {"onset", "{first = 'z > 0.5'}", pi / 6},
           {"latest", "{last = 'z > 0.5'}", pi / 6 + 6 * pi},
           {"shortest", "{min_gap = 'z > 0.5'}", 2 * pi},
           {"longest", "{max_gap = 'z > 0.5'}", 2 * pi},
           {"grazes", "{count = 'z >= 1 - gap'}", 3},
           {"silent", "{period = 'z > 2'}", NAN},
           {"swing", "'peak - trough + 0*w'", 1 + std::numbers::sqrt2}}};
}

FeatureStudy awkward_expressions() {
  return {R"(equations = {x = "y", y = "-x"}
             initial = {x = 0, y = 1}
             time.end = 20)",
          {{"square", "{integral = 'x^2'}", 10 - std::sin(40) / 4},
           {"above", "{integral = 'x > 0.5'}", 20 - 4 * pi - pi / 6},
           {"size", "{mean = 'abs(x)', to = '6*pi'}", 2 / pi},
           {"harmonic", "{integral = 'x*sin(50*t)', to = 1}",
            (std::sin(49) / 49 - std::sin(51) / 51) / 2},
           {"flash", "{integral = '1e3*exp(-((t - 7.123)/1e-3)^2)'}", std::sqrt(pi)},
           {"both", "{first = 'x > 0.5 and y < 0'}", pi / 2},
           {"saw", "{max = 'mod(t, 0.5)', from = 10, to = 10.25}", 0.25},
           {"ticks", "{count = 'mod(t, 0.5) < 0.001'}", 39},
           {"pole", "{max = '1/(x - 0.5)'}", NAN},
           {"undefined", "{mean = 'log(x)'}", NAN},
           {"unbounded", "{min = 'log(x)', to = 1}", -std::numeric_limits<double>::infinity()}}};
}

// T = 2*(1 - exp(-t)) until it reaches 1 at log(2). The heater is then on half the time.
FeatureStudy sliding_relay() {
  const double warm = std::numbers::ln2;
  return {R"(definitions.heater = "T < 1"
             equations.T = "2*heater - T"
             initial.T = 0
             outputs.duty = "heater"
             time = {end = 5, save = [0, 0.5, 5]})",
          {{"on", "{integral = 'heater'}", warm + (5 - warm) / 2},
           {"reached", "{first = 'T >= 1'}", warm},
           {"passed", "{count = 'T > 1'}", 0}}};
}

}  // namespace macrostep::test
