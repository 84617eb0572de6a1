#include <cmath>

#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

class FixedStep : public testing::TestWithParam<Backend> {
 protected:
  static Solved solve_here(const Study& study) { return solve(study, {.backend = GetParam()}); }
};

INSTANTIATE_TEST_SUITE_P(On, FixedStep, testing::Values(Backend::cpu, Backend::reference),
                         [](const auto& info) {
                           return info.param == Backend::cpu ? "cpu" : "reference";
                         });

TEST_P(FixedStep, EveryCaseAgreesWithItsExpectedFile) {
  for (const std::string& name : kFixedStepCases)
    EXPECT_LE(case_error(name, solve_here(load_case(name)), 1e-9, 1e-9), 1) << name;
}

TEST_P(FixedStep, PiIsSeamlessHmmWithPisWeights) {
  // Four micro steps of 1e-5 and a macro step of 0.00996 make a period of 0.01.
  const Solved pi = solve_here(load_case(
      "seamless_hmm", {"method={name='pi', micro_dt=1e-5, micro_steps=4, macro_dt=0.00996}"}));
  const Solved hmm = solve_here(load_case(
      "seamless_hmm", {"method={name='seamless-hmm', micro_dt=1e-5, micro_steps=4, macro_dt=0.01, "
                       "weights=[0.001, 0.001, 0.001, 0.001, 0.996]}"}));
  EXPECT_EQ(pi.status(), Status::ok);
  EXPECT_LE(difference(pi, hmm, 1e-11, 1e-11), 1);
}

TEST_P(FixedStep, UniformWeightsAreTheMeanOfTheSlopes) {
  const Solved solved =
      solve_here(scalar("-p*y", {"method={name='seamless-hmm', micro_dt=0.5, micro_steps=2, "
                                 "macro_dt=1, weights='Uniform'}"}));
  EXPECT_NEAR(solved.end(), 1 - (1 + 0.5 + 0.25) / 3, 1e-15);
}

TEST_P(FixedStep, AFailedMemberKeepsWhatItSavedAndSparesTheOthers) {
  const Solved solved = solve_here(
      scalar("p*y^2", small_pi_steps({"time.end=2", "time.save=5", "ensemble.vary.p=[-1, 1]"})));
  EXPECT_EQ(solved.status(0), Status::ok);
  EXPECT_NEAR(solved.end(0), 1.0 / 3, 1e-3);
  EXPECT_EQ(solved.status(1), Status::nonfinite);
  EXPECT_NEAR(solved.at(1, 1, 0), 2, 1e-2);
  EXPECT_TRUE(std::isnan(solved.at(1, 3, 0)) && std::isnan(solved.end(1)));
  EXPECT_EQ(solved.report.failures.at(Status::nonfinite), 1U);
}

TEST_P(FixedStep, LandsOnTheSavedTimes) {
  const Solved uneven = solve_here(scalar("p", small_pi_steps({"y=0", "method.macro_dt=0.3"})));
  EXPECT_NEAR(uneven.end(), 1, 1e-15);
  EXPECT_EQ(uneven.report.steps, 4U);

  const Solved six = solve_here(scalar("p", small_pi_steps({"time.save=6"})));
  EXPECT_EQ(six.study.times(), (std::vector<double>{0, 0.2, 0.4, 0.6, 0.8, 1}));
  EXPECT_EQ(six.at(0, 0, 0), 1);
  EXPECT_NEAR(six.at(0, 3, 0), 1.6, 1e-12);

  const Solved none = solve_here(scalar("p", small_pi_steps({"time.start=1"})));
  EXPECT_EQ(none.status(), Status::ok);
  EXPECT_EQ(none.end(), 1);
}

TEST_P(FixedStep, ABadStepOrStartIsTheMembersOwnFailure) {
  const Solved solved = solve_here(
      scalar("-y", small_pi_steps({"method.macro_dt=p", "method.micro_dt=p/10", "y=1/(p - 2)",
                                   "ensemble.vary.p=[0.1, -1, 0, 2, 1e-300]"})));
  EXPECT_EQ(solved.sink->status, (std::vector{Status::ok, Status::invalid, Status::invalid,
                                              Status::invalid, Status::max_steps}));
  EXPECT_TRUE(std::isnan(solved.end(1)));
}

TEST(FixedStepInFloat32, TakesTheSameStepsAsFloat64) {
  for (const char* name : {"pi_forced", "hmm", "seamless_hmm"}) {
    const Solved narrow =
        solve(load_case(name), {.backend = Backend::cpu, .precision = Precision::f32});
    EXPECT_LE(case_error(name, narrow, 1e-3, 1e-3), 1) << name;
    EXPECT_EQ(narrow.report.steps,
              solve(load_case(name), {.backend = Backend::reference}).report.steps);
  }
}

}  // namespace
}  // namespace macrostep::test
