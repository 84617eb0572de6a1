#include <fmt/format.h>

#include <cmath>

#include "jit/model_source.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

const RunOptions kFloat32{.backend = Backend::cpu, .precision = Precision::f32};

// In units of the case's own tolerance.
double stiff_case_error(const std::string& name, const Settings& set,
                        Backend backend = Backend::cpu) {
  const double atol = name == "stiff_rober" ? 1e-14 : name == "stiff_hires" ? 1e-11 : 1e-10;
  return case_error(name, solve(load_case(name, set), {.backend = backend}), atol, 1e-7);
}

const std::vector<std::string> kStiffCases{
    "stiff_hires", "stiff_kaps",      "stiff_michaelis_menten",
    "stiff_rober", "stiff_vdpol_eps", "stiff_wide32"};

// Van der Pol's jumps magnify the errors of the steps before them.
double allowed_error(const std::string& name) { return name == "stiff_vdpol_eps" ? 10 : 1; }

TEST(Stiff, CasesAreRightWithNoMethodNamedAndOnTheReference) {
  for (const std::string& name : kStiffCases) {
    EXPECT_LE(stiff_case_error(name, {}), allowed_error(name)) << name;
    EXPECT_LE(stiff_case_error(name, {}, Backend::reference), 1) << name;
  }
}

class WithTolerance : public testing::TestWithParam<std::string> {
 protected:
  static Settings with_method(Settings set = {}) {
    set.push_back("method.name=" + GetParam());
    return set;
  }
  static Solved solve_scalar(const std::string& slope, const Settings& set,
                             const RunOptions& options = {.backend = Backend::cpu}) {
    return solve(scalar(slope, with_method(set)), options);
  }
};

INSTANTIATE_TEST_SUITE_P(By, WithTolerance, testing::Values("rosenbrock", "adaptive-pi"),
                         [](const auto& info) {
                           return info.param == "rosenbrock" ? "rosenbrock" : "adaptive_pi";
                         });

TEST_P(WithTolerance, StiffCasesAreRight) {
  for (const std::string& name : kStiffCases)
    EXPECT_LE(stiff_case_error(name, with_method()), allowed_error(name)) << name;
}

TEST_P(WithTolerance, TheErrorFallsWithTheToleranceAndHasNoFloor) {
  for (const char* name : {"stiff_kaps", "stiff_michaelis_menten", "stiff_wide32"}) {
    std::vector<double> errors;
    for (int digits = 3; digits <= 9; ++digits) {
      const Solved solved =
          solve(load_case(name, with_method({fmt::format("method.rtol=1e-{}", digits),
                                             fmt::format("method.atol=1e-{}", digits + 3)})));
      errors.push_back(case_error(name, solved, 1e-3, 1));
      EXPECT_LE(errors.back(), 10 * std::pow(10, -digits)) << name << " at 1e-" << digits;
    }
    EXPECT_LT(errors[3], errors[0]) << name;
    EXPECT_LT(errors[6], errors[3]) << name;
  }
}

TEST_P(WithTolerance, TheWorkHardlyGrowsWithTheStiffness) {
  for (const char* name : {"stiff_kaps", "stiff_michaelis_menten", "stiff_wide32"}) {
    const auto work = [&](const char* eps) {
      const Solved solved = solve(load_case(name, with_method({eps})));
      EXPECT_EQ(solved.status(), Status::ok);
      return solved.report.evaluations;
    };
    EXPECT_LE(work("eps=1e-9"), 3 * work("eps=1e-5")) << name;
  }
}

// y = cos(t) for any p. A stiff solver is right at the end of however long a step.
TEST_P(WithTolerance, DenseOutputIsRightOnAStiffStateAndForcesNoShortSteps) {
  const Solved solved =
      solve_scalar("-p*(y - cos(t)) - sin(t)",
                   {"time.end=10", "time.save=2001", "ensemble.vary.p=[1, 1e3, 1e6, 1e9]"});
  for (std::size_t member = 0; member < 4; ++member) {
    for (std::size_t time = 0; time < 2001; ++time) {
      ASSERT_NEAR(solved.at(member, time, 0), std::cos(solved.study.times()[time]), 1e-5)
          << member << " " << time;
    }
  }
  EXPECT_LT(solve_scalar("-p*(y - cos(t)) - sin(t)",
                         {"time.end=10", "time.save=2001", "ensemble.vary.p=[1, 1e6]"})
                .report.steps,
            400U);
}

// Fast rates that change a hundredfold within a step, or with the fast state itself, leave some
// stages of adaptive-pi off the manifold.
TEST_P(WithTolerance, FastRatesMayChangeWithinAStep) {
  for (const char* equations :
       {"equations = {a = '(1.01 + sin(3*s))*(y - a)/eps', b = '(1.01 - sin(3*s))*(a*y - b)/eps', "
        "y = '1 - b', s = 1}",
        "equations = {a = '(y - a^3 - a)/eps', b = 0, y = '5*cos(s) - a', s = 1}"}) {
    for (const char* tolerance :
         {"method={rtol=1e-3, atol=1e-3}", "method={rtol=1e-6, atol=1e-6}"}) {
      const Study study = parse(
          std::string(equations) +
              "\nparameters.eps = 1\ninitial = {a = 0, b = 1, y = 2, s = 0}\ntime = {end = 6, save "
              "= 61}",
          with_method({tolerance, "ensemble.vary.eps={from=1e-7, to=1e-2, points=6, log=true}"}));
      const Report report = solve(study, {.backend = Backend::cpu, .verify = 6}).report;
      EXPECT_EQ(report.failed(), 0U);
      EXPECT_LT(report.verification.largest_ratio, 0.3) << equations << tolerance;
    }
  }
}

TEST_P(WithTolerance, APulseAfterARestIsNotSteppedOver) {
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const std::string pulse = "exp(-((t - 0.7)/p)^2)/(p*sqrt(pi))";
    EXPECT_NEAR(solve_scalar(pulse, {"p=0.003"}, {.backend = backend}).end(), 2, 1e-4);
    const Solved bounded = solve_scalar(pulse, {"p=1e-4", "method.max_dt=p"}, {.backend = backend});
    EXPECT_NEAR(bounded.end(), 2, 1e-4);
    EXPECT_GE(bounded.report.steps, 10'000U);
  }
}

TEST_P(WithTolerance, NoStepPassesTheEndAndNoScaleOfTimeIsAssumed) {
  EXPECT_NEAR(solve_scalar("-p*y", {"p=100", "time.end=0.01"}).end(), std::exp(-1.0), 1e-6);
  const std::uint64_t usual = solve_scalar("-p*y", {}).report.steps;
  for (const int exponent : {-100, -12, 12, 100}) {
    const Solved solved = solve_scalar(
        "-p*y", {fmt::format("p=1e{}", -exponent), fmt::format("time.end=1e{}", exponent)});
    EXPECT_NEAR(solved.end(), std::exp(-1.0), 1e-6) << exponent;
    EXPECT_LE(solved.report.steps, usual + 1) << exponent;
  }
  EXPECT_NEAR(solve_scalar("-p*y", {"time.start=1e12", "time.end=1e12 + 1"}).end(), std::exp(-1.0),
              1e-6);
  EXPECT_EQ(solve_scalar("-p*y", {"time.start=1"}).end(), 1);
}

TEST_P(WithTolerance, ANanInATrialStepRejectsIt) {
  // y = exp(-t) decays below atol, and then a long step tries a negative y.
  const Solved solved = solve_scalar("-exp(log(y))", {"time.end=60", "method.atol=1e-3"});
  EXPECT_EQ(solved.status(), Status::ok);
  EXPECT_GT(solved.report.rejections, 0U);
  EXPECT_NEAR(solved.end(), 0, 1e-3);
}

TEST_P(WithTolerance, AnInfiniteSlopeOfTheFieldFreezesNothing) {
  // With s = sqrt(y), t = -2*(s + log(1 - s)), and so y = 1/4 at t = 2*log(2) - 1.
  EXPECT_NEAR(solve_scalar("1 - sqrt(y)", {"y=0", "time.end=2*log(2) - 1"}).end(), 0.25, 1e-5);
}

TEST_P(WithTolerance, ARejectedLastStepDoesNotLoop) {
  const Solved solved =
      solve_scalar("50 + 50*tanh(1e6*(t - p))",
                   {"ensemble.vary.p={from=0.9, to=0.9999, points=50}", "method.max_steps=1000"});
  EXPECT_GT(solved.report.rejections, 0U);
  for (std::size_t member = 0; member < 50; ++member)
    EXPECT_NEAR(solved.end(member), 1 + 100 * (1 - solved.sink->varied[member]), 1e-3);
}

TEST_P(WithTolerance, APoleFailsQuicklyAndHoldsUpNoOther) {
  for (const RunOptions& options :
       {RunOptions{.backend = Backend::cpu}, kFloat32, RunOptions{.backend = Backend::reference}}) {
    for (const double rtol : {1e-2, 1e-6}) {
      const Solved solved =
          solve_scalar("p*y^2",
                       {"time.end=2", "time.save=[0.5, 1.5, 2]", "ensemble.vary.p=[1, -1]",
                        fmt::format("method.rtol={}", rtol)},
                       options);
      EXPECT_THAT(solved.status(0), testing::AnyOf(Status::step_underflow, Status::nonfinite))
          << rtol;
      EXPECT_NEAR(solved.at(0, 0, 0) / 2, 1, 10 * rtol);
      EXPECT_TRUE(std::isnan(solved.at(0, 1, 0)));
      EXPECT_NEAR(3 * solved.end(1), 1, 10 * rtol);
      EXPECT_LT(solved.report.steps + solved.report.rejections, 10'000U);
    }
  }
}

TEST_P(WithTolerance, MaxStepsEndsAMember) {
  const Solved solved =
      solve_scalar("cos(p*t)", {"method.max_steps=100", "ensemble.vary.p=[1, 1000]"});
  EXPECT_EQ(solved.sink->status, (std::vector{Status::ok, Status::max_steps}));
}

TEST_P(WithTolerance, Float32TimeNeitherDriftsNorLosesTheLastSave) {
  // Tens of thousands of steps, each of which a plain float32 clock would round.
  const Solved solved = solve(parse("equations = {x = 'v', v = '-x'}\ninitial = {x = 0, v = "
                                    "1}\ntime = {end = 3000.1, save = 1001}",
                                    with_method({"method.atol=1e-7"})),
                              kFloat32);
  ASSERT_EQ(solved.status(), Status::ok);
  EXPECT_GT(solved.report.steps, 10'000U);
  // The phase is the time. A float32 sum of these steps would be off by about 1e-2.
  EXPECT_NEAR(std::remainder(std::atan2(solved.end(0, 0), solved.end(0, 1)) - 3000.1, 2 * M_PI), 0,
              1e-3);
}

TEST_P(WithTolerance, Float32MeetsItsTolerancesAndRefusesTighterOnes) {
  for (const char* name : {"stiff_kaps", "stiff_michaelis_menten"}) {
    EXPECT_LE(case_error(name, solve(load_case(name, with_method({"method.rtol=1e-6"})), kFloat32),
                         1e-10, 1e-6),
              100)
        << name;
  }
  EXPECT_THAT(message_of([] { solve(load_case("stiff_kaps", with_method()), kFloat32); }),
              HasSubstr("float32 cannot meet rtol = 1e-07"));
}

TEST_P(WithTolerance, AMemberTakesTheSameStepsAloneAndInABatch) {
  const Study study = load_case(
      "stiff_michaelis_menten",
      with_method({"time.save=7", "ensemble.vary.eps={from=1e-8, to=1, points=101, log=true}"}));
  const Solved together = solve(study, {.backend = Backend::cpu, .threads = 1, .batch = 101});
  const Solved alone = solve(study, {.backend = Backend::cpu, .batch = 1});
  EXPECT_TRUE(same_bits(together, alone));
  EXPECT_EQ(together.report.steps, alone.report.steps);
  EXPECT_EQ(together.report.evaluations, alone.report.evaluations);
}

// y' = -y, and fast states that each follow y and the mean of `coupled` of them.
Study many_states(int states, int coupled, const Settings& set) {
  std::string text = "time.end = 1\n[initial]\ny = 1\n";
  std::string equations = "[equations]\ny = '-y'\n";
  std::string sum = "0";
  for (int i = 1; i < states; ++i) {
    text += fmt::format("x{} = 0\n", i);
    equations += fmt::format("x{0} = '1e5*(1 + {0}/{1})*(y + mean/4 - x{0})'\n", i, states);
    if (i <= coupled) sum += fmt::format(" + x{}", i);
  }
  return parse(text + equations + fmt::format("[definitions]\nmean = '({})/{}'", sum, coupled),
               set);
}

TEST_P(WithTolerance, LargeModelsCompileAndRun) {
  for (const auto& [states, coupled] : {std::pair{33, 1}, {200, 199}}) {
    const Solved solved =
        solve(many_states(states, coupled, with_method()), {.backend = Backend::cpu, .verify = 1});
    const Verification& check = solved.report.verification;
    EXPECT_EQ(check.members - check.disagreements - check.undecided, 1U) << check.advice;
    EXPECT_NEAR(solved.end(0, 0), std::exp(-1.0), 1e-6);
    EXPECT_NEAR(solved.end(0, states - 1), std::exp(-1.0) * 4 / 3,
                1e-4);  // the manifold, to O(eps)
  }
}

// Each of 700 states meets a hub, so every column of the Jacobian has a colour of its own. With
// x = 1/(1 + t) the couplings vanish, and only a right Jacobian takes long steps.
TEST(Rosenbrock, TakesTheJacobianOfANetworkEntryByEntry) {
  const Study study = parse(R"toml(
      parameters.N = 700
      equations.hub = "1e5*sum(i=1..N, x[i]^2 - hub^2)/N - hub^2"
      equations."x[i=1..N]" = "1e4*i*(hub - x[i]) - x[i]^2"
      initial = {hub = 1, x = 1}
      time.end = 3
      method = {name = "rosenbrock", atol = 1e-8})toml");
  EXPECT_NE(print_model(study.problem(), Scheme::rosenbrock).text.find("void jacobian("),
            std::string::npos);
  const Solved solved = solve(study);
  EXPECT_NEAR(solved.end(0, 700), 0.25, 1e-6);
  EXPECT_LT(solved.report.steps + solved.report.rejections, 60U);
}

TEST(Rosenbrock, ATinyPivotRejectsTheStep) {
  // The pair is stable, but x's own entry k is positive, and so its pivot is 0 for gamma*h*k = 1.
  // The solution is x = t + 1/k and y = 2*t/3 + 4/(9*k), which any step gets right.
  const auto rejections = [](const std::string& gamma_h_k) {
    const Solved solved =
        solve(parse("parameters.k = '" + gamma_h_k +
                    "/(0.21193756319429014*0.01)'\n"
                    "equations = {x = 'k*(x - 2*y + t/3) + 8/9', y = 'k*(2*x - 3*y)'}\n"
                    "initial = {x = '1/k', y = '4/(9*k)'}\ntime.end = 2\nmethod = {atol = 1e-6, "
                    "max_dt = 0.01}"));
    EXPECT_NEAR(solved.end() - 2, 0.21193756319429014 * 0.01 / std::stod(gamma_h_k), 1e-9);
    return solved.report.rejections;
  };
  EXPECT_EQ(rejections("1.1"), 0U);
  EXPECT_GT(rejections("1.0001"), 0U);
}

TEST(AdaptivePi, SaysWhenThereIsNoGap) {
  EXPECT_THAT(solve(load_case("stiff_hires", {"method.name=adaptive-pi"})).warnings,
              HasSubstr("rosenbrock would be faster"));
  EXPECT_EQ(solve(load_case("stiff_wide32", {"method.name=adaptive-pi"})).warnings, "");
}

TEST(Auto, TakesProjectionForADenseModelWithAGapOnly) {
  const RunOptions cheaply{.backend = Backend::reference};
  const Report gap = solve(many_states(40, 39, {"method.rtol=1e-4"}), cheaply).report;
  EXPECT_EQ(gap.method, "adaptive-pi");
  EXPECT_NE(gap.method_reason, "");
  EXPECT_EQ(solve(many_states(40, 39, {"method.rtol=1e-4", "equations.x1=2000*(y + mean/4 - x1)"}),
                  cheaply)
                .report.method,
            "rosenbrock");
  EXPECT_EQ(solve(many_states(40, 1, {"method.rtol=1e-4"}), cheaply).report.method, "rosenbrock");
}

}  // namespace
}  // namespace macrostep::test
