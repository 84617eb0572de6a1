#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

// x runs down through 0 at t = 1.
std::string failure_of(const std::string& slope, Backend backend, const Settings& set = {}) {
  const Study study = parse("parameters.p = 1\nequations = {x = '-p', y = '" + slope +
                                "'}\ninitial = {x = 1, y = 1}\ntime.end = 3",
                            set);
  const Solved solved = solve(study, {.backend = backend});
  EXPECT_GT(solved.report.failed(), 0U) << slope;
  return solved.report.first_failure;
}

TEST(Failure, OfATruePoleOrDomainErrorNamesTheTimeTheEquationAndTheCause) {
  for (const auto& [slope, cause] : std::vector<std::pair<std::string, std::string>>{
           {"sqrt(x)", "the equation of 'y' takes sqrt of -"},
           {"log(x) > 0", "the equation of 'y' takes log of "},
           {"1/x", "the equation of 'y' divides by"},
           {"y^2", "'y' grows without bound"}}) {
    for (const Backend backend : {Backend::cpu, Backend::reference}) {
      const std::string message = failure_of(slope, backend);
      EXPECT_THAT(message, testing::ContainsRegex("member 0 failed at t = (1|1.0000.|0.99999.): "));
      EXPECT_THAT(message, HasSubstr(cause));
    }
  }
}

TEST(Failure, IsThatOfTheFirstMemberToFail) {
  const Study study =
      scalar("p*y^2", {"ensemble.vary.p={from=0, to=2, points=201}", "time.end=0.79"});
  for (const std::size_t batch : {7, 500}) {
    EXPECT_THAT(solve(study, {.backend = Backend::cpu, .batch = batch}).report.first_failure,
                HasSubstr("member 127 (p = 1.27) failed at t = 0.7874"));
  }
}

TEST(Failure, WithAFixedStepAtTheStartAndOutOfSteps) {
  EXPECT_THAT(failure_of("sqrt(x)", Backend::reference, small_pi_steps()),
              testing::ContainsRegex("t = 1.00.*'y' takes sqrt of -"));
  EXPECT_THAT(failure_of("-1e4*y", Backend::reference, small_pi_steps()),
              HasSubstr("the steps are unstable"));
  EXPECT_THAT(failure_of("0", Backend::reference, {"y=log(p)", "ensemble.vary.p=[1, 0]"}),
              HasSubstr("member 1 (p = 0) cannot start: the initial value of 'y' is -inf"));
  EXPECT_THAT(failure_of("1e3*cos(1e3*t)", Backend::reference, {"method.max_steps=500"}),
              HasSubstr("the equation of 'y' changes the fastest"));
  EXPECT_EQ(solve(scalar("-y"), {.backend = Backend::reference}).report.first_failure, "");
}

}  // namespace
}  // namespace macrostep::test
