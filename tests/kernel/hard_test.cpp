#include <fmt/format.h>

#include <cmath>

#include "tests/support/hard_studies.hpp"

namespace macrostep::test {
namespace {

class Hard : public testing::TestWithParam<HardStudy> {};
INSTANTIATE_TEST_SUITE_P(Study, Hard, testing::ValuesIn(hard_studies()),
                         [](const auto& info) { return info.param.name; });

TEST_P(Hard, IsRightWithDefaults) {
  if (expect_right(GetParam(), Backend::cpu).report.method != "rosenbrock")
    expect_right(GetParam(), Backend::cpu, {"method.name=rosenbrock"});
  expect_right(GetParam(), Backend::reference);
  if (GetParam().is_projective_too)
    expect_right(GetParam(), Backend::cpu, {"method.name=adaptive-pi"});
}

TEST(Sliding, TakesFewSteps) {
  for (const char* name : {"dry_friction", "stacked_blocks", "thermostat", "quantised_feedback"}) {
    const Report report = expect_right(hard_study(name), Backend::cpu).report;
    EXPECT_LT(report.steps + report.rejections, 150U) << name;
  }
}

// Blocks on springs, which stick and break away in turn.
TEST(Sliding, NeverStalls) {
  std::string text = "time = {end = 20, save = 5}\nensemble = {seed = 3, samples = 2000}\n";
  std::string varied = "ensemble.vary={";
  for (int i = 0; i < 4; ++i) {
    text += fmt::format(
        "equations.x{0} = 'v{0}'\nequations.v{0} = 'x{1} + x{2} - 3*x{0} - 0.3*sign(v{0})'\n"
        "initial.x{0} = 0\ninitial.v{0} = 0\n",
        i, (i + 1) % 4, (i + 3) % 4);
    varied += fmt::format("x{} = {{uniform = [-2, 2]}}{}", i, i < 3 ? ", " : "}");
  }
  const Solved solved =
      solve(parse(text, {varied, "method.max_steps=5000"}), {.backend = Backend::cpu, .verify = 5});
  EXPECT_EQ(solved.report.failed(), 0U) << solved.report.first_failure;
  EXPECT_EQ(solved.warnings, "");
  EXPECT_EQ(solved.report.verification.disagreements + solved.report.verification.undecided, 0U);
}

// Each adds 1 to y, at a random place in time or in x, over widths down to a billionth of the span.
TEST(Pulses, OfRandomPlaceAndWidthAreNeverLost) {
  const std::string text = R"toml(
    parameters = {at = 1, w = 1}
    initial = {y = 0, x = 0}
    time.end = 100
    equations.x = 1
    ensemble = {seed = 13, samples = 200, vary = {at = {uniform = [5, 95]}, w = {loguniform = [1e-7, 1]}}}
  )toml";
  for (const char* pulse :
       {"(t > at and t < at + w)/w", "(abs(x - at) < w/2)/w", "exp(-((t - at)/w)^2)/(w*sqrt(pi))",
        "max(0, 1 - ((x - at)/w)^2)*0.75/w"}) {
    for (const Backend backend : {Backend::cpu, Backend::reference}) {
      const Solved solved =
          solve(parse(text, {fmt::format("equations.y={}", pulse)}), {.backend = backend});
      for (std::size_t member = 0; member < 200; ++member)
        ASSERT_NEAR(solved.end(member, 1), 1, 1e-4) << pulse << ", member " << member;
    }
  }
}

// Interval arithmetic on a whole step sees a peak in it, and the pieces of the step show none.
TEST(Pulses, AHillFunctionOfTimeIsNone) {
  const Solved solved = solve(scalar("t^3/(p + t^3)", {"time.end=1e4", "method.atol=1e-6"}));
  EXPECT_NEAR(solved.end(), 1 + 1e4 - 2 * M_PI / std::sqrt(27), 0.1);
  EXPECT_LT(solved.report.rejections, 40U);
}

// A predator and its prey, a state that starts at 0, a switch, a pole and a root.
TEST(Scaling, EveryStateChangesNothingButTheScale) {
  const std::string text = R"toml(
    parameters = {s = 1, a = 1, b = 1}
    initial = {x = 'a*s', y = 's', z = 0}
    time = {end = 20, save = 5}
    ensemble = {seed = 5, samples = 40, vary = {a = {loguniform = [0.01, 10]}, b = {uniform = [0.5, 2]}}}
    [equations]
    x = 'x*(1 - y/s)'
    y = 'y*(3*x/(s + x) - b)'
    z = 'if(x > s, sqrt(x)*sqrt(y), 0) - z'
  )toml";
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved unit = solve(parse(text), {.backend = backend});
    ASSERT_EQ(unit.report.failed(), 0U);
    for (const double scale : {1e-20, 1e20}) {
      const Solved scaled = solve(parse(text, {fmt::format("s={}", scale)}), {.backend = backend});
      for (double& value : scaled.sink->values) value /= scale;
      EXPECT_LE(difference(scaled, unit, 1e-5, 1e-4), 1) << scale;
      EXPECT_NEAR(static_cast<double>(scaled.report.steps) / unit.report.steps, 1, 0.03) << scale;
    }
  }
}

TEST(Switches, LeaveAMembersBitsToThatMember) {
  for (const char* name : {"dry_friction", "thermostat", "slow_passage", "substrate_runs_out"}) {
    const Study plain = parse(hard_study(name).text);
    const Study study = parse(hard_study(name).text, {"ensemble.vary." + plain.states()[0] +
                                                      "={from=-0.3, to=25, points=37}"});
    EXPECT_TRUE(same_bits(solve(study, {.backend = Backend::cpu, .threads = 1, .batch = 37}),
                          solve(study, {.backend = Backend::cpu, .batch = 1})))
        << name;
  }
}

TEST(Switches, OnTheSurfaceAComparisonMeansWhatItSays) {
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Study study = parse(
        "equations = {x = 0, y = '(x >= 1) + 2*(x > 1) + 4*sign(x - 1) + 8*(x == 1)', z = 'z > "
        "0'}\n"
        "initial = {x = 1, y = 0, z = 0}\ntime.end = 1");
    const Solved solved = solve(study, {.backend = backend});
    EXPECT_NEAR(solved.end(0, 1), 9, 1e-9);
    EXPECT_EQ(solved.end(0, 2), 0);
  }
}

// The held branch overflows beyond the kink, and the stages of a step that holds none all see 0.
TEST(Pulses, WithAKinkKeepBothFlanks) {
  const Study study = parse(
      "parameters.w = 1\nequations = {y = 'exp(-abs(x - 4.1)/w)/w', x = 1}\n"
      "initial = {y = 0, x = 0}\ntime.end = 9\n"
      "ensemble.vary.w = {from = 2e-6, to = 2e-4, points = 40}");
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved = solve(study, {.backend = backend});
    for (std::size_t member = 0; member < 40; ++member)
      EXPECT_NEAR(solved.end(member), 2, 2e-4) << member;
  }
}

// Of the area 1/(1 - p), the last rounding error of t holds 1e-16^(1 - p).
TEST(Domains, APoleAtTheEndOfABranchFailsIfItsAreaIsOutOfReach) {
  const Solved solved =
      solve(scalar("if(t < 1, (1 - t)^-p, 0)", {"time.end=2", "ensemble.vary.p=[0.3, 0.9, 1]"}));
  EXPECT_THAT(solved.sink->status,
              testing::ElementsAre(Status::ok, Status::nonfinite, Status::nonfinite));
  EXPECT_NEAR(solved.end(), 1 + 1 / 0.7, 2e-4);
}

TEST(Domains, ARootFromTheEdgeWorksForEveryMember) {
  const Settings sweep{"y=p", "ensemble.vary.p={from=0.3, to=77, points=100}"};
  for (const Settings& set : {sweep, small_pi_steps(sweep)}) {
    const Solved solved = solve(scalar("sqrt(1 - y/p) + 0*sqrt(p*p - y*y)", set));
    EXPECT_EQ(solved.report.failed(), 0U);
    for (std::size_t member = 0; member < 100; ++member)
      EXPECT_NEAR(solved.end(member) / solved.sink->varied[member], 1, 1e-6);
  }
}

TEST(Domains, AMemberThatCannotGoOnFailsSoonAndNamesTheExpression) {
  for (const auto& [slope, expression] :
       {std::pair{"0.3*y/(x - 1)", "x - 1"}, std::pair{"sqrt(1 - x)", "sqrt(1 - x)"}}) {
    const Study study = scalar(slope, {"equations.x=1", "initial.x=0", "time.end=2"});
    for (const auto& [backend, most_steps] :
         {std::pair{Backend::cpu, 10'000U}, std::pair{Backend::reference, 50'000U}}) {
      const Report report = solve(study, {.backend = backend}).report;
      EXPECT_EQ(report.failed(), 1U) << slope << " on " << report.backend;
      EXPECT_LT(report.steps + report.rejections, most_steps) << slope << " on " << report.backend;
      EXPECT_THAT(report.first_failure, HasSubstr(expression)) << report.backend;
    }
  }
}

TEST(Functions, TheVectorSineAndCosineStayWithinOne) {
  const Study study = parse(
      "equations = {x = 0, s = 'abs(sin(x)) > 1 or abs(cos(x + pi/2)) > 1'}\ninitial = {x = 0, s = "
      "0}\ntime.end = 1",
      {"method={name='pi', micro_dt=1, micro_steps=0, macro_dt=1}",
       "ensemble.vary.x={from=1.5697, to=1.5719, points=20001}"});
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    const Report report =
        run(study, {.backend = Backend::cpu, .precision = precision, .summary = true});
    EXPECT_EQ(report.summary.at(1).max, 0);
  }
}

TEST(OwnScale, NeitherWarnsNorCrawlsWhereASmallStateIsHarmless) {
  for (const auto& [equations, most_steps] : std::vector<std::pair<std::string, unsigned>>{
           {"equations = {a = 'w', w = '9.8*sin(a) - w'}\ninitial = {a = 'pi', w = 0}", 100},
           {"equations = {a = 'w', w = '-a - w/10'}\ninitial = {a = 1, w = 0}", 2000},
           {"equations = {g = '(mod(t, 2000) < 1) - g', b = 'g - b/2'}\ninitial = {g = 0, b = 0}",
            1000}}) {
    const Solved solved = solve(parse(equations + "\ntime = {end = 8005, save = 2}"));
    EXPECT_EQ(solved.warnings, "") << equations;
    EXPECT_LT(solved.report.steps, most_steps) << equations;
  }
}

// At rest, w is only what is left of sin(a) by the rounding of a.
TEST(OwnScale, AllowsForRoundingNoise) {
  const Solved solved = solve(parse(hard_study("pendulum_falls").text, {"time={end=1000}"}),
                              {.backend = Backend::cpu, .precision = Precision::f32});
  EXPECT_NEAR(solved.end(), M_PI, 1e-5);
  EXPECT_LT(solved.report.steps, 20'000U);
}

TEST(OwnScale, AGivenAtolIsObeyed) {
  const std::string text = hard_study("saved_only_when_low").text;
  const Solved loose = solve(parse(text, {"method.atol=1e-3"}));
  EXPECT_LT(loose.report.steps, 20U);
  EXPECT_NEAR(loose.end(), 0, 1e-3);
  // Beside a state that has none.
  const Solved mixed = solve(parse(text, {"equations.y=0", "initial.y=1", "method.atol.x=1e-3"}));
  EXPECT_LT(mixed.report.steps, 20U);
}

}  // namespace
}  // namespace macrostep::test
