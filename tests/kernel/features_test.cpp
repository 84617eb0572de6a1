#include <fmt/format.h>

#include <cmath>
#include <random>

#include "tests/support/feature_studies.hpp"

namespace macrostep::test {
namespace {

const RunOptions kVerified{.backend = Backend::cpu, .verify = 1};

void expect_verified(const Solved& solved) {
  const Verification& check = solved.report.verification;
  EXPECT_EQ(check.members, 1U);
  EXPECT_EQ(check.disagreements + check.undecided, 0U) << check.advice;
}

TEST(Features, EveryKindMeetsItsClosedFormAndFollowsTheTolerance) {
  const FeatureStudy kinds = every_kind();
  for (const char* method :
       {"method.name=rosenbrock", "method.name=adaptive-pi", "method.name=auto"}) {
    for (const char* stiffness : {"eps=1", "eps=1e-6"}) {
      double before = 1;
      for (const double rtol : {1e-4, 1e-6, 1e-8}) {
        SCOPED_TRACE(fmt::format("{} {} {}", method, stiffness, rtol));
        const Solved solved =
            solve(kinds.study({method, stiffness, fmt::format("method.rtol={}", rtol)}), kVerified);
        const double error = kinds.expect_right(solved, 10 * rtol);
        EXPECT_LT(error, before / 10);
        before = error;
        expect_verified(solved);
      }
    }
  }
}

TEST(Features, AreRightInFloat32AndOnTheReference) {
  const FeatureStudy kinds = every_kind();
  kinds.expect_right(solve(kinds.study({"method.rtol=1e-5"}),
                           {.backend = Backend::cpu, .precision = Precision::f32}),
                     1e-4);
  kinds.expect_right(solve(kinds.study(), {.backend = Backend::reference}), 1e-6);
}

// Rounding puts noise into adaptive-pi's fast states, which only relaxing takes out.
TEST(Features, OfAFastStateAreRightAtAVastStiffness) {
  const FeatureStudy kinds = every_kind();
  kinds.expect_right(solve(kinds.study({"method={name='adaptive-pi', rtol=1e-9}", "eps=1e-11"})),
                     1e-7);
}

// Every step ends on the solution, however long it is, so only the dense output's error bounds it.
TEST(Features, SeeInsideTheStepsOfAStateThatOnlyFollows) {
  const FeatureStudy follower{
      "equations.y = '1e9*(sin(t) - y) + cos(t)'\ninitial.y = 0\ntime.end = 100",
      {{"peak", "{max = 'y'}", 1}, {"rises", "{count = 'y > 0.9'}", 16}}};
  follower.expect_right(solve(follower.study({"method.atol=1e-6"})), 1e-5);
}

TEST(Features, WithAFixedStepFollowTheLinesBetweenMacroSteps) {
  const FeatureStudy kinds = every_kind();
  for (const std::string name : {"pi", "hmm"}) {
    const auto error_at = [&](double dt) {
      const Solved solved =
          solve(kinds.study(
                    {fmt::format("method={{name='{}', micro_dt='eps', micro_steps=2, macro_dt={}}}",
                                 name, dt),
                     "eps=1e-7", "gap=0.01"}),
                kVerified);
      expect_verified(solved);
      return kinds.expect_right(solved, 20 * dt);
    };
    EXPECT_NEAR(error_at(4e-3) / error_at(1e-3), 4, 0.3) << name;
  }
}

TEST(Features, OfAwkwardExpressions) {
  const FeatureStudy awkward = awkward_expressions();
  awkward.expect_right(solve(awkward.study()), 1e-5);
  awkward.expect_right(solve(awkward.study({"method.rtol=1e-10"})), 1e-9);
  awkward.expect_right(solve(awkward.study(), {.backend = Backend::reference}), 1e-6);
  EXPECT_EQ(solve(awkward.study({"method.max_steps=150"})).status(), Status::max_steps);
}

TEST(Features, AndOutputsMixTheBranchesWhileTheSolutionSlides) {
  const FeatureStudy relay = sliding_relay();
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved = solve(relay.study(), {.backend = backend});
    relay.expect_right(solved, 1e-5);
    EXPECT_EQ(solved.at(0, 0, 1), 1);
    EXPECT_EQ(solved.at(0, 1, 1), 1);
    EXPECT_NEAR(solved.at(0, 2, 1), 0.5, 1e-6);
  }
}

// A parabola's steps are exact and vast, and its top is within `gap` of the threshold.
void expect_grazes_counted(const std::string& method) {
  std::mt19937_64 random(14);
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  StudyOptions options{.set = {method}, .members = {{"top", {}}, {"gap", {}}}};
  for (int i = 0; i < 200; ++i) {
    options.members[0].values.push_back(uniform(1, 9));
    options.members[1].values.push_back((i % 2 == 0 ? 1 : -1) * std::pow(10, uniform(-10, -2)));
  }
  const Study study = Study::parse(R"toml(
      parameters = {top = 5, gap = 0}
      equations.y = "2*(top - t)"
      initial.y = "1 - top^2"
      time.end = 10
      features.over = {count = "y > 1 - gap"}
      features.back = {count = "y < 1 - gap"}
      features.at = {first = "y > 1 - gap"})toml",
                                   options);
  const Solved solved = solve(study);
  for (std::size_t i = 0; i < study.members(); ++i) {
    const double gap = options.members[1].values[i];
    EXPECT_EQ(solved.sink->feature(i, 0), gap > 0 ? 1 : 0) << gap;
    EXPECT_EQ(solved.sink->feature(i, 1), gap > 0 ? 1 : 0) << gap;
    if (gap < 0) continue;
    EXPECT_NEAR(solved.sink->feature(i, 2), options.members[0].values[i] - std::sqrt(gap), 1e-5);
  }
}

// One within the tolerance is lost if a step happens to end in it, as about one in 1,000 does.
TEST(Features, CountACrossingThatBarelyGrazes) {
  expect_grazes_counted("method.name=rosenbrock");
  expect_grazes_counted("method={name='explicit', rtol=1e-13}");
}

TEST(Features, DoNotCountTheNoiseOfAStateAtRestOnItsThreshold) {
  const FeatureStudy rest{
      "equations.y = '1 - y'\ninitial.y = 0\ntime.end = 1000",
      {{"over", "{count = 'y > 1'}", 0}, {"under", "{count = 'y < 1', from = 100}", 0}}};
  rest.expect_right(solve(rest.study({"method.name=adaptive-pi"})), 0);
}

TEST(Features, DependOnNeitherSavedTimesNorBatchesNorOtherMembers) {
  const FeatureStudy kinds = every_kind();
  const std::string sweep = "ensemble.vary.w={from=0.5, to=3, points=75}";
  const Solved whole = solve(kinds.study({sweep}));
  EXPECT_TRUE(same_bits(
      whole, solve(kinds.study({sweep}), {.backend = Backend::cpu, .threads = 2, .batch = 7})));
  EXPECT_TRUE(same_bits(whole, solve(kinds.study({sweep}), {.backend = Backend::cpu, .batch = 1})));
  for (const char* saves : {"time.save=333", "time.save=[0, 2]", "keep=[]"})
    EXPECT_TRUE(same_bits(whole.sink->features, solve(kinds.study({sweep, saves})).sink->features))
        << saves;
}

TEST(Features, AreNanForAFailedMemberAndSummedOverThoseThatHaveThem) {
  // y = 1/(1 - p*t) passes 2 at 1/(2*p), and has a pole at 1/p.
  const Study study = scalar("p*y^2", {"features.doubled={first='y > 2'}", "time.save=[0.25]",
                                       "ensemble.vary.p=[0.1, 0.625, 0.8, 2]"});
  for (const Backend backend : {Backend::cpu, Backend::reference}) {
    const Solved solved = solve(study, {.backend = backend, .summary = true});
    EXPECT_EQ(solved.status(0), Status::ok);
    EXPECT_NE(solved.status(3), Status::ok);
    EXPECT_NEAR(solved.end(3), 2, 1e-5);
    EXPECT_TRUE(std::isnan(solved.sink->feature(0, 0)) && std::isnan(solved.sink->feature(3, 0)));
    const SummaryRow& row = solved.report.summary.at(1);
    EXPECT_TRUE(row.state == "doubled" && std::isnan(row.t));
    EXPECT_EQ(row.count, 2U);
    EXPECT_NEAR(row.mean, (0.8 + 0.625) / 2, 1e-5);
  }
}

TEST(Outputs, AreSavedBesideTheStatesThatAreKept) {
  const std::string text = R"toml(
      keep = ["root", "flux", "b", "late", "ratio"]
      parameters.k = 2
      definitions = {flux = "k*a", "twice(k)" = "k + k"}
      equations = {a = "-flux", b = "flux"}
      initial = {a = 1, b = 0}
      outputs = {flux = "twice(flux)", root = "sqrt(b - 0.5)", late = "t >= 0.7", ratio = "b/b"}
      time = {start = 0.1, end = 0.7, save = 2})toml";
  for (const Settings& set : {Settings{}, small_pi_steps({"method.macro_dt=1e-5"})}) {
    for (const Backend backend : {Backend::cpu, Backend::reference}) {
      const Solved solved = solve(parse(text, set), {.backend = backend, .verify = 1});
      const double a = std::exp(-1.2);
      expect_verified(solved);
      EXPECT_TRUE(std::isnan(solved.at(0, 0, 0)));
      EXPECT_EQ(solved.at(0, 0, 1), 4);
      const std::vector<double> expected{std::sqrt(0.5 - a), 4 * a, 1 - a, 1, 1};
      for (std::size_t k = 0; k < expected.size(); ++k)
        EXPECT_NEAR(solved.end(0, k), expected[k], 3e-5);
    }
  }
}

TEST(Features, CountARootThatLeavesZeroAtTheStart) {
  const Study study = scalar("0", {"features.rises={count='sqrt(t) > 0'}"});
  EXPECT_EQ(solve(study).sink->feature(0, 0), 1);
}

}  // namespace
}  // namespace macrostep::test
