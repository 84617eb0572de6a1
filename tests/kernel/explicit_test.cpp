// The method explicit, and how auto hands its stiff members over.
#include <fmt/format.h>

#include <cmath>

#include "tests/support/hand_over_studies.hpp"
#include "util/files.hpp"

namespace macrostep::test {
namespace {

// A circular Kepler orbit, with many saved times in a step. A feature makes it take order 5.
TEST(Explicit, FollowsTheToleranceAtAndBetweenItsSteps) {
  for (const char* features : {"features={}", "features.top={max='x'}"}) {
    for (const double rtol : {1e-4, 1e-7, 1e-10}) {
      const Solved solved = solve(
          parse(R"toml(
          equations = {x = "u", y = "v", u = "-x/(x^2 + y^2)^1.5", v = "-y/(x^2 + y^2)^1.5"}
          initial = {x = 1, y = 0, u = 0, v = 1}
          time = {end = 2, save = 201})toml",
                {features, fmt::format("method={{name='explicit', rtol={0}, atol={0}}}", rtol)}));
      for (std::size_t time = 0; time < 201; ++time)
        ASSERT_NEAR(solved.at(0, time, 0), std::cos(solved.study.times()[time]), 10 * rtol) << rtol;
      EXPECT_LT(solved.report.steps, 100U);
    }
  }
}

TEST(Explicit, StaysRightOnAStiffModelAndSaysWhatIsFaster) {
  const Solved solved = solve(stiffening({1e3}, {"method.name=explicit"}));
  expect_cosines(solved, 1e-5);
  EXPECT_THAT(solved.warnings, HasSubstr("the model is stiff"));
  EXPECT_EQ(solve(stiffening({1}, {"method.name=explicit"})).warnings, "");
}

TEST(HandOver, EachMemberHasTheBitsOfItsOwnMethodInAnyCompany) {
  const std::vector<double> rates = mixed_rates(203);
  const Solved mixed = solve(stiffening(rates), {.backend = Backend::cpu, .threads = 1});
  expect_cosines(mixed, 1e-5);
  EXPECT_EQ(mixed.report.method, "explicit+rosenbrock");
  EXPECT_THAT(mixed.report.method_reason, HasSubstr("135 of 203 members are stiff"));
  for (const std::size_t batch : {1, 7}) {
    EXPECT_TRUE(same_bits(
        mixed, solve(mixed.study, {.backend = Backend::cpu, .threads = 3, .batch = batch})));
  }
  for (std::size_t member = 0; member < 3; ++member) {
    const std::string method = member == 0 ? "explicit" : "rosenbrock";
    const Solved alone = solve(stiffening({rates[member]}));
    EXPECT_EQ(alone.report.method, method);
    EXPECT_EQ(alone.end(), mixed.end(member));
    EXPECT_TRUE(same_bits(alone, solve(stiffening({rates[member]}, {"method.name=" + method}))));
  }
}

TEST(HandOver, CompilesOnlyTheKernelsThatMembersNeed) {
  const TemporaryDirectory empty;
  const Environment cache("XDG_CACHE_HOME", empty.path());
  const auto compilations = [](const std::vector<double>& rates, const std::string& own) {
    int count = 0;
    solve(stiffening(rates, {"equations.y=" + own + " - rate*y"}),
          {.backend = Backend::cpu, .on_compile = [&](bool begins) { count += begins ? 1 : 0; }});
    return count;
  };
  EXPECT_EQ(compilations({0.1, 0.2}, "3"), 1);
  EXPECT_EQ(compilations({0.1, 1e3}, "3"), 1);
  EXPECT_EQ(compilations({-1e6, -1e7}, "4"), 1);
}

TEST(HandOver, AMemberThatExplicitFailsGetsTheStiffMethod) {
  const Settings few{"time.end=500", "method={max_steps=30, atol=1e-3, rtol=1e-3}"};
  EXPECT_EQ(solve(scalar("1 - p*y", {few[0], few[1], "y=0", "method.name=explicit"})).status(),
            Status::max_steps);
  const Solved solved = solve(scalar("1 - p*y", {few[0], few[1], "y=0"}));
  EXPECT_EQ(solved.status(), Status::ok);
  EXPECT_NEAR(solved.end(), 1, 1e-3);
}

// Slow passage through a Hopf point: the distance from (1, 1) is exp((t^2/2 - 40*t)/40).
TEST(Explicit, WarnsWhereTheNoiseOfStiffStepsGrows) {
  const Solved solved = solve(parse(R"toml(
      equations.x = "(t - 40)/40*(x - 1) - 20*(y - 1)"
      equations.y = "(t - 40)/40*(y - 1) + 20*(x - 1)"
      initial = {x = 2, y = 1}
      time.end = 80
      method.name = "explicit")toml"));
  EXPECT_EQ(solved.report.suspects, 1U);
  EXPECT_THAT(solved.warnings, HasSubstr("magnifies errors"));
}

}  // namespace
}  // namespace macrostep::test
