// Tolerances that follow from what reads a state, and the members that are marked as in doubt.
#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

constexpr double kAllowedError = 1e-4;  // relative: 100 times the default rtol

struct Read {
  std::string name;
  std::string text;
  double exact;  // of its first column, at the end
};

std::ostream& operator<<(std::ostream& out, const Read& read) { return out << read.name; }

// x = exp(-t) and y = 1000*exp(-1.1*t) cross at t = 69, under 1e-30 of their start.
std::string with_two_decays(const std::string& more) {
  return "equations.x = '-x'\nequations.y = '-1.1*y'\ninitial.x = 1\ninitial.y = 1000\n"
         "time.end = 100\n" +
         more;
}

std::vector<Read> reads() {
  const std::string z = "keep = ['z']\ninitial.z = 0\n";
  return {
      {"logarithm_from_some_time_on",
       with_two_decays("keep = ['o']\noutputs.o = 'if(t > 80, log(x), 0)'"), -100},
      {"threshold",
       with_two_decays(z + "equations.z = 0\nevents.e = {when = 'x < 1e-25', set = {z = 't'}}"),
       25 * std::log(10)},
      {"switch", with_two_decays(z + "equations.z = 'x > y'"), 100 - 10 * std::log(1000)},
      {"ratio_in_an_equation", with_two_decays(z + "equations.z = 'x/(x + y)'"),
       10 * std::log((std::exp(10) + 1000) / 1001)},
      {"assignment",
       with_two_decays("keep = ['x']\nevents.e = {at = [50, 95], set = {x = 'x*exp(48)'}}"),
       std::exp(-4)},
      // With p = a - b, p' = 1.25 - sin(p), so tan(p/2) has a closed form, and the period 8 pi/3.
      {"difference_of_phases",
       "keep = ['o']\noutputs.o = 'cos(a - b)'\ninitial = {a = 'pi/2', b = 0}\n"
       "equations = {a = '501.25 - sin(a - b)', b = 500}\ntime.end = '8*pi*20/3 + 4*pi/3'",
       0},
      {"difference_of_positions",
       "keep = ['o']\noutputs.o = 'a - b'\ninitial = {a = 0, b = 0}\n"
       "equations = {a = '1e4 + sin(t)', b = '1e4 + cos(t)'}\ntime.end = 1000",
       1 - std::cos(1000) - std::sin(1000)},
  };
}

class Readers : public testing::TestWithParam<Read> {};
INSTANTIATE_TEST_SUITE_P(Of, Readers, testing::ValuesIn(reads()),
                         [](const auto& info) { return info.param.name; });

TEST_P(Readers, AreHeldToTheTolerance) {
  const double exact = GetParam().exact;
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved = solve(parse(GetParam().text), {.backend = backend});
    EXPECT_EQ(solved.warnings, "");
    EXPECT_NEAR(solved.end(), exact, kAllowedError * (exact == 0 ? 1 : std::abs(exact)));
  }
}

TEST(Reading, FeaturesSeeAStateFarUnderItsAtol) {
  const Study study = parse(with_two_decays(
      "features = {last = {final = 'y'}, fall = 'log(last)', lost = {first = 'x < 1e-30'}}"));
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved = solve(study, {.backend = backend});
    EXPECT_NEAR(solved.sink->feature(0, 1), std::log(1000) - 110, 100 * kAllowedError);
    EXPECT_NEAR(solved.sink->feature(0, 2), 30 * std::log(10), 100 * kAllowedError);
  }
}

TEST(Reading, ADriftThatIsOnlyErrorCostsNoSteps) {
  const std::string text =
      "equations = {x = 'v', v = '-x'}\ninitial = {x = 1, v = 0}\ntime.end = 300";
  EXPECT_EQ(solve(parse(text, {"outputs.drift=x^2 + v^2 - 1"})).report.steps,
            solve(parse(text)).report.steps);
}

// y - p = (1 - p)*exp(-t). Float64 holds that to the end for neither p.
TEST(Reading, WhatRoundingOrUnderflowDecidesIsSuspect) {
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const auto suspects = [&](const std::string& p, const std::string& end) {
      return solve(scalar("p - y", {"p=" + p, "time.end=" + end, "outputs.o=log(abs(y - p))"}),
                   {.backend = backend})
          .report.suspects;
    };
    EXPECT_EQ(suspects("0.5", "15"), 0U);
    EXPECT_EQ(suspects("0.5", "60"), 1U);
    EXPECT_EQ(suspects("0", "300"), 0U);
    EXPECT_EQ(suspects("0", "1000"), 1U);
  }
}

// Each comes within exp(-18*p) of a solution that has turned unstable, and is back at 2 in the end.
struct Passage {
  std::string name;
  std::string text;
  std::vector<std::string> methods;
  double deepest = 3;  // p
};

std::ostream& operator<<(std::ostream& out, const Passage& passage) { return out << passage.name; }

std::vector<Passage> passages() {
  return {
      {"at_rest", "equations.x = 'g*(x - 1)'\ninitial.x = 2", {"rosenbrock", "adaptive-pi"}},
      {"forced", "equations.x = 'g*(x - cos(pi*t)) - pi*sin(pi*t)'\ninitial.x = 2", {"explicit"}},
      // No entry of the diagonal is ever positive.
      {"toggle",
       "equations = {x = 'g*(x - y)/2 - 30*(x + y - 3)', y = 'g*(y - x)/2 - 30*(x + y - 3)'}\n"
       "initial = {x = 2, y = 1}",
       {"explicit"}},
      // The same, and the pair of eigenvalues is g +- 8 pi i.
      {"ring",
       "definitions = {w = '8*pi/sqrt(3)', "
       "mean = '(x + y + z)/3'}\n"
       "equations.x = 'g*(x - mean) + w*(z - y) - 90*(mean - 1)'\n"
       "equations.y = 'g*(y - mean) + w*(x - z) - 90*(mean - 1)'\n"
       "equations.z = 'g*(z - mean) + w*(y - x) - 90*(mean - 1)'\n"
       "initial = {x = 2, y = 0.5, z = 0.5}",
       {"rosenbrock"}},
      // Too large for its eigenvalues, so it is known not to be marked once rounding stops it at 1.
      {"network",
       "parameters.N = 12\ninitial.x = 2\n"
       "equations.'x[i=1..N]' = '(g + 20)*(x[mod(i, N) + 1] - 1) - 20*(x[i] - 1)'",
       {"explicit", "rosenbrock"},
       1.8},
  };
}

class Growth : public testing::TestWithParam<Passage> {};
INSTANTIATE_TEST_SUITE_P(From, Growth, testing::ValuesIn(passages()),
                         [](const auto& info) { return info.param.name; });

TEST_P(Growth, UnderTheToleranceIsRightOrSuspect) {
  const auto check = [&](Backend backend, const std::string& method) {
    const Study study =
        parse(GetParam().text + "\ntime.end = 12\nparameters.p = 1",
              {"definitions.g=p*(t - 6)", "method.name=" + method,
               fmt::format("ensemble.vary.p=[0.1, 0.5, 0.7, 1, 1.5, {}]", GetParam().deepest)});
    const Solved solved = solve(study, {.backend = backend});
    for (std::size_t member = 0; member < 6; ++member) {
      if (solved.sink->suspect.at(member) == 0) {
        EXPECT_NEAR(solved.end(member), 2, 2e-3) << method << ", member " << member;
      } else {
        EXPECT_GT(member, 2U) << method;
      }
    }
  };
  for (const std::string& method : GetParam().methods) check(Backend::cpu, method);
  check(Backend::reference, "auto");
}

// At p = 4 the stable branches of this toggle switch have u = 2 +- sqrt(3).
TEST(Doubt, AFastSwitchLeavesItsUnstableBranch) {
  const Study study = parse(R"toml(
    definitions.p = "1 + 3*t"
    equations = {u = "1e6*(p*(1 + 1e-9)/(1 + v^2) - u)", v = "1e6*(p/(1 + u^2) - v)"}
    initial = {u = 0.6, v = 0.6}
    time.end = 1)toml");
  for (const Backend backend : {Backend::cpu, Backend::reference})
    EXPECT_NEAR(solve(study, {.backend = backend}).end(), 2 + std::numbers::sqrt3, kAllowedError);
}

// Late on, a = m^2/(k^2*n*t) to within about 1e-4.
TEST(Doubt, Float32KineticsAreRightToTheLatestTimes) {
  const std::string text = R"toml(
    parameters = {k = 1, m = 1e4, n = 3e7}
    equations = {a = "-k*a + m*b*c", b = "k*a - m*b*c - n*b^2", c = "n*b^2"}
    initial = {a = 1, b = 0, c = 0}
    time.end = 1e12
    ensemble.vary.k = {from = 0.04, to = 2, points = 200, log = true})toml";
  const Solved solved = solve(parse(text), {.backend = Backend::cpu, .precision = Precision::f32});
  EXPECT_EQ(solved.warnings, "");
  for (std::size_t member = 0; member < 200; ++member) {
    const double k = solved.sink->varied[member];
    ASSERT_NEAR(solved.end(member) * k * k * 3e7 * 1e12 / 1e8, 1, 2e-4) << k;
  }
}

// A cell doubles and divides some 140 times, and each division halves its error too.
TEST(Doubt, GrowthThatEventsUndoIsNone) {
  const Study study =
      scalar("p*y", {"time.end=100", "events.divide={when='y > 2', set={y='y/2'}}"});
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved = solve(study, {.backend = backend});
    EXPECT_EQ(solved.report.solved_again, 0U);
    EXPECT_NEAR(solved.end(), std::exp(std::fmod(100, std::numbers::ln2)), kAllowedError);
  }
}

TEST(Doubt, GrowthInPlainSightIsNone) {
  for (const char* model :
       {"equations = {x = '10*(y - x)', y = 'x*(28*p - z) - y', z = 'x*y - 8/3*z'}\n"
        "initial = {x = 1, y = 0, z = 0}",
        "equations = {x = 'v', v = '20*p*(1 - x^2)*v - x'}\ninitial = {x = 2, v = 0}",
        "equations = {x = '1 - (2*p + 1)*x + x^2*y', y = '2*p*x - x^2*y'}\n"
        "initial = {x = 1.5, y = 3}"}) {
    const Study study = parse(fmt::format("{}\nparameters.p = 1\ntime.end = 100", model),
                              {"ensemble.vary.p={from=0.3, to=1.5, points=100}"});
    EXPECT_EQ(solve(study).report.solved_again, 0U) << model;
  }
}

}  // namespace
}  // namespace macrostep::test
