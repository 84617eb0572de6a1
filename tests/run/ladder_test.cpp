#include <cmath>

#include "tests/support/suspect_studies.hpp"

namespace macrostep::test {
namespace {

const std::vector<double> kPassageRates{0.3, 0.8, 0.01, 1.5, 0.9, 2, 0.3};

TEST(Suspects, EveryMarkedMemberIsPutRightOrFlagged) {
  for (const RunOptions& options : {RunOptions{.backend = Backend::cpu},
                                    {.backend = Backend::cpu, .precision = Precision::f32},
                                    {.backend = Backend::reference}}) {
    const Solved solved = solve(slow_passage(kPassageRates), options);
    expect_right_or_suspect(solved);
    EXPECT_THAT(solved.warnings,
                HasSubstr("2 of 7 members are suspect and may be wrong, first member 3 (p = 1.5)"));
    EXPECT_THAT(solved.warnings, HasSubstr("differ in 'y' at t = 14"));
    EXPECT_THAT(solved.warnings, HasSubstr("end the run earlier"));
  }
}

// y rounds to 1 and stays there in every solve.
TEST(Suspects, SolvesThatAgreeOnAnUnstableStateSettleNothing) {
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved = solve(slow_passage({5, 3, 20, 1000}), {.backend = backend});
    expect_right_or_suspect(solved);
    EXPECT_THAT(solved.warnings, HasSubstr("rounding decides its result"));
  }
}

TEST(Suspects, NoneIsLeftWhereATighterSolveSettlesIt) {
  for (const char* rtol : {"method.rtol=1e-3", "method.rtol=1e-6", "method.rtol=1e-9"}) {
    const Solved solved =
        solve(slow_passage({0.9, 0.01}, {rtol}), {.backend = Backend::cpu, .summary = true});
    EXPECT_NEAR(solved.end(), 2, 1e-3) << rtol;
    EXPECT_NEAR(solved.report.summary.at(0).mean, 2, 1e-3) << rtol;
    EXPECT_EQ(solved.report.solved_again, 1U) << rtol;
    EXPECT_EQ(solved.warnings, "") << rtol;
  }
}

TEST(Suspects, AMembersResultAndFlagAreItsOwn) {
  std::vector<double> rates;
  for (int round = 0; round < 20; ++round)
    rates.insert(rates.end(), kPassageRates.begin(), kPassageRates.end());
  const Solved all =
      solve(slow_passage(rates), {.backend = Backend::cpu, .threads = 2, .batch = 100});
  for (std::size_t k = 0; k < kPassageRates.size(); ++k) {
    const Solved alone = solve(slow_passage({rates[k]}));
    for (std::size_t member = k; member < rates.size(); member += kPassageRates.size()) {
      EXPECT_EQ(all.end(member), alone.end()) << member;
      EXPECT_EQ(all.sink->suspect[member], alone.sink->suspect[0]) << member;
    }
  }
}

// y = exp(t^2/2 - p*t) is 0 in every solve, so their agreement proves nothing.
TEST(Suspects, AStateThatUnderflowsAndReturnsIsOne) {
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved =
        solve(scalar("(t - p)*y", {"time.end=100", "ensemble.vary.p=[100, 50, 49]"}),
              {.backend = backend});
    EXPECT_THAT(solved.sink->suspect, testing::ElementsAre(0, 1, 1));
    EXPECT_THAT(solved.warnings, HasSubstr("first member 1 (p = 50): 'y' sinks too low"));
    EXPECT_THAT(solved.warnings, HasSubstr("method.atol.y"));
  }
}

// After t = 0.5 the solution overflows, but a long implicit step stays on the unstable branch.
TEST(Suspects, AMemberStaysOkIfATighterSolveFails) {
  const Solved solved =
      solve(scalar("1e9*((2*t - 1)*(y - 1) + 1e-7)", {"y=2", "method.rtol=1e-4"}));
  EXPECT_EQ(solved.status(), Status::ok);
  EXPECT_TRUE(std::isfinite(solved.end()));
  EXPECT_EQ(solved.report.suspects, 1U);
  EXPECT_THAT(solved.warnings, HasSubstr("a tighter solve ends as"));
}

// y passes 1.5 again at t = 7 + sqrt(49 - 2*log(2)/p).
TEST(Suspects, TheTighterSolveGivesTheStatusAndTheFeaturesToo) {
  const Solved solved =
      solve(slow_passage({0.9}, {"events.back={when='y > 1.5 and t > 7', stop=true}",
                                 "features.left={final='t'}", "method.name=rosenbrock"}));
  EXPECT_EQ(solved.status(), Status::stopped);
  EXPECT_EQ(solved.report.stopped, 1U);
  EXPECT_NEAR(solved.sink->feature(0, 0), 7 + std::sqrt(49 - 2 * std::log(2) / 0.9), 1e-4);
  EXPECT_EQ(solved.warnings, "");
}

}  // namespace
}  // namespace macrostep::test
