#include "analysis/assumptions.hpp"

#include <cmath>
#include <numbers>

#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

std::string broken_in(const Study& study, Precision precision = Precision::f64) {
  return find_broken_assumption({study.problem(), study.problem().method.scheme, precision})
      .value_or("none");
}

// x follows a forcing whose period is eps. The weights span five of those.
Study forced(const Settings& set) {
  return parse(R"toml(
      fast = ["x"]
      parameters = {eps = 1e-7, period = "eps"}
      equations = {x = "(cos(2*pi*t/period) - x)/eps", y = "x^2"}
      initial = {x = 0, y = 0}
      time.end = 1
      method = {name = "hmm", micro_dt = "eps/500", micro_steps = 7499, burn_in = 5000, macro_dt = 0.1})toml",
               set);
}

TEST(Assumptions, HmmAveragesAForcingIfTimeIsFast) {
  const double mean_square = 0.5 / (1 + 4 * std::numbers::pi * std::numbers::pi);
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved = solve(forced({"fast=['x', 't']"}), {.backend = backend});
    // Euler's micro steps are off by about micro_dt/eps.
    EXPECT_NEAR(solved.end(0, 1), mean_square, 3e-3 * mean_square);
    EXPECT_EQ(solved.warnings, "");
  }
}

TEST(Assumptions, AForcingThatTheStepsMissIsWarnedOf) {
  EXPECT_THAT(solve(forced({}), {.backend = Backend::reference}).warnings,
              testing::AllOf(HasSubstr("the forcing of 'x'"), HasSubstr(R"("t" in fast)")));
  EXPECT_THAT(broken_in(forced({"fast=['x', 't']", "method.burn_in=7499"})),
              HasSubstr("average whole periods"));
  EXPECT_THAT(broken_in(forced({"period=0.13", "method.name=pi"})), HasSubstr("smaller macro_dt"));
  EXPECT_THAT(broken_in(forced({"fast=['x', 't']"}), Precision::f32), HasSubstr("--precision f64"));
  EXPECT_THAT(broken_in(forced({"ensemble.vary.period=[2, 1, 1e-3]"})), HasSubstr("member 2"));
  for (const char* slow :
       {"period=1", "equations.x=(t - x)/eps", "equations.x=((t > 0.42) - x)/eps"})
    EXPECT_EQ(broken_in(forced({slow})), "none") << slow;
}

TEST(Assumptions, ASlopeThatIsAllNoiseIsWarnedOf) {
  const auto broken = [](const Settings& set) {
    return broken_in(Study::load(source_path("examples/ornstein_uhlenbeck.toml"), {.set = set}));
  };
  // In the limit y diffuses, which no mean slope describes.
  EXPECT_THAT(broken({"equations.x=-x/eps", "equations.y=x/sqrt(eps) - y"}),
              HasSubstr("the noise in the slope of 'y' swamps its mean"));
  // A mean of 0 does no harm at rest, or beside a state's own noise.
  EXPECT_EQ(broken({"equations.y=1 - x", "time.end=1000"}), "none");
  EXPECT_EQ(broken({"equations.x=-x/eps", "equations.y=x", "noise.y=1", "initial.y=0"}), "none");
  EXPECT_EQ(broken({"initial.y=0"}), "none");
  EXPECT_THAT(broken({"events.e={when='x > 2', stop=true}"}), HasSubstr("fast, noisy state 'x'"));
}

TEST(Assumptions, HoldInTheExamplesAndCases) {
  for (const auto& path : example_studies())
    EXPECT_EQ(broken_in(Study::load(path)), "none") << path;
  for (const std::string& name : kFixedStepCases)
    EXPECT_EQ(broken_in(load_case(name)), "none") << name;
}

}  // namespace
}  // namespace macrostep::test
