#include "study/problem.hpp"
#include "tests/support/indexed_studies.hpp"
#include "tests/support/sample.hpp"

namespace macrostep::test {
namespace {

Study averaging(const Settings& set) {
  return Study::load(source_path("examples/ornstein_uhlenbeck.toml"), {.set = set});
}

// From a Philox of its own in Python, checked against Random123's known answers.
TEST(Noise, ASeedDrawsTheSameInEveryRelease) {
  const double expected[] = {0.18376439176609582, -0.7277238909243626, -0.13912441368789188,
                             -0.9918694989965,    -0.2909309341419024, -1.2510004926637377};
  const Study study = parse(R"(
      equations = {v = 0, w = 0}
      noise = {v = 2, w = 1}
      initial = {v = 0, w = 0}
      time = {end = 6, save = 7}
      method = {name = "euler", micro_dt = 1}
      ensemble = {samples = 3, seed = 7})");
  for (const RunOptions& options :
       std::vector<RunOptions>{{.backend = Backend::cpu},
                               {.backend = Backend::cpu, .precision = Precision::f32},
                               {.backend = Backend::reference}}) {
    const Solved walk = solve(study, options);
    for (std::size_t step = 0; step < 6; ++step) {
      EXPECT_NEAR(walk.at(2, step + 1, 1) - walk.at(2, step, 1), expected[step],
                  options.precision == Precision::f64 ? 1e-14 : 1e-5);
    }
  }
}

TEST(Noise, AMemberDependsOnNoOtherAndTheReferenceReplaysIt) {
  for (const char* method : {"method.name=hmm", "method.name=euler"}) {
    const Study study = noisy_pair({method});
    const Solved whole =
        solve(study, {.backend = Backend::cpu, .threads = 1, .batch = 21, .verify = 21});
    EXPECT_EQ(whole.report.verification.disagreements + whole.report.verification.undecided, 0U);
    EXPECT_LE(difference(whole, solve(study, {.backend = Backend::reference}), 1e-9, 1e-9), 1);
    EXPECT_TRUE(
        same_bits(whole, solve(study, {.backend = Backend::cpu, .threads = 2, .batch = 1})));
    EXPECT_NE(whole.end(0), whole.end(1));
    EXPECT_NE(whole.end(0), solve(noisy_pair({method, "ensemble.seed=6"})).end(0));
  }
}

TEST(Noise, EulerHasTheMeanAndVarianceOfAnOrnsteinUhlenbeckProcess) {
  const Study study = parse(R"toml(
      equations = {x = "2*(1 - x)", s = "s/2"}
      noise = {x = 3, s = "s/2"}
      initial = {x = 5, s = 1}
      time.end = 0.5
      method = {name = "euler", micro_dt = 5e-4}
      ensemble.samples = 40000)toml");
  const Solved solved = solve(study);
  const Sample x = ends_of(solved, 0);
  EXPECT_NEAR(x.mean, 1 + 4 * std::exp(-1), 4 * x.error_of_mean());
  EXPECT_NEAR(x.variance, 9.0 / 4 * (1 - std::exp(-2)), 4 * x.error_of_variance());
  // Ito's mean; Stratonovich's is 6% more. The two states' noises are independent.
  const Sample s = ends_of(solved, 1);
  EXPECT_NEAR(s.mean, std::exp(0.25), 4 * s.error_of_mean());
  const Sample product = sample_of(solved, [&](std::size_t member) {
    return (solved.end(member, 0) - x.mean) * (solved.end(member, 1) - s.mean);
  });
  EXPECT_NEAR(product.mean, 0, 4 * product.error_of_mean());
}

// Y' = -(Y^2 + s^2), with s^2 = sigma^2/(1 - micro_dt/(2*eps)) from the Euler-Maruyama steps.
TEST(Noise, HmmMeetsTheAveragedEquationAtAnyEps) {
  const double s = 0.5 / std::sqrt(1 - 0.25 / 2);
  for (const char* eps : {"eps=1e-6", "eps=1e-12"}) {
    const Sample y = ends_of(solve(averaging({eps, "method.micro_dt=eps/4", "method.micro_steps=40",
                                              "method.burn_in=10", "method.macro_dt=5e-4"})),
                             1);
    EXPECT_NEAR(y.mean, s * std::tan(std::atan(1 / s) - s), 4 * y.error_of_mean());
    EXPECT_LT(y.error_of_mean(), 3e-4);
  }
}

// dy = x dW averages to the diffusion <x^2> = s^2.
TEST(Noise, HmmAveragesTheDiffusionOfASlowState) {
  const Sample y = ends_of(
      solve(averaging({"equations.x=-x/eps", "equations.y=0", "noise.y=x", "method.macro_dt=0.1",
                       "method.burn_in=100", "ensemble.samples=20000"})),
      1);
  EXPECT_NEAR(y.variance, 0.25 / (1 - 0.05 / 2), 4 * y.error_of_variance());
}

TEST(Noise, BurnInIsWeights) {
  const Study weighted =
      load_case("hmm", {"method.micro_steps=3", "method.weights=[0, 0, 0.5, 0.5]"});
  Settings set{"method={name='hmm', micro_dt=1e-5, micro_steps=3, macro_dt=0.01}",
               "method.burn_in=2"};
  EXPECT_EQ(load_case("hmm", set).problem().method.weights, weighted.problem().method.weights);
}

TEST(Noise, BadInputIsRefused) {
  for (const char* method : {"auto", "rosenbrock", "adaptive-pi", "pi", "seamless-hmm"}) {
    EXPECT_THAT(message_of([&] { averaging({std::string("method.name=") + method}); }),
                HasSubstr("cannot integrate [noise]; use hmm"));
  }
  EXPECT_THAT(message_of([] { averaging({"noise.eps=1"}); }), HasSubstr("'eps' is not a state"));
  EXPECT_THAT(message_of([] { averaging({"method.burn_in=201"}); }), HasSubstr("leaves no slope"));
  EXPECT_THAT(message_of([] { averaging({"method.weights=last"}); }),
              HasSubstr("give one of the two"));
  EXPECT_THAT(message_of([] {
                converge(averaging({}), {"eps", "full"});
              }),
              HasSubstr("cannot take [noise]"));
  EXPECT_THAT(solve(averaging({"noise.x=log(-y)", "ensemble.samples=1"})).report.first_failure,
              HasSubstr("the noise of 'x' takes log of -1"));
}

TEST(Euler, LosesNoStepUnderAnUlpOfFloat32) {
  const Solved solved = solve(scalar("0.01", {"method.name=euler", "method.micro_dt=1e-6"}),
                              {.backend = Backend::cpu, .precision = Precision::f32});
  EXPECT_NEAR(solved.end(), 1.01, 2e-7);
}

Study lorenz96(const Settings& set) {
  return Study::load(source_path("examples/lorenz96.toml"), {.set = set});
}

TEST(Chaos, HmmHasTheSlowStatisticsOfADirectSimulation) {
  // Over the sites and the saved times of each member.
  const auto statistics = [](Settings set) {
    set.insert(set.end(), {"time.end=23", "time.save={from=3, step=0.05}"});
    const Solved solved = solve(lorenz96(set));
    EXPECT_EQ(solved.report.failed(), 0U);
    const auto climate = [&](std::size_t member) {
      std::vector<double> values;
      for (std::size_t time = 0; time < solved.study.times().size(); ++time) {
        for (std::size_t site = 0; site < 9; ++site)
          values.push_back(solved.at(member, time, site));
      }
      return Sample(values);
    };
    return std::array{
        sample_of(solved, [&](std::size_t member) { return climate(member).mean; }),
        sample_of(solved, [&](std::size_t member) { return climate(member).variance; })};
  };
  const std::string resolving = "method={name='adaptive-pi', rtol=1e-4, atol=1e-4, max_steps=1e8}";
  const auto direct = statistics({resolving, "eps=2e-3"});
  const auto averaged = statistics({});
  const auto uncoupled = statistics({resolving, "eps=1", "hx=0"});
  for (const std::size_t k : {0, 1}) {
    const double error = std::hypot(direct[k].error_of_mean(), averaged[k].error_of_mean());
    EXPECT_NEAR(averaged[k].mean, direct[k].mean, 4 * error);
    // The fast states hardly move the mean, but the variance shows them.
    EXPECT_TRUE(k == 0 || uncoupled[k].mean - direct[k].mean > 8 * error);
  }
}

TEST(Chaos, VerifyCannotTellWhereRoundingDecides) {
  const Study study = lorenz96({"time.end=0.3", "time.save=2", "ensemble.samples=1"});
  const Verification check =
      solve(study, {.backend = Backend::cpu, .verify = 1}).report.verification;
  EXPECT_EQ(check.undecided, 1U);
  EXPECT_THAT(check.advice, HasSubstr("changes with rounding"));
}

}  // namespace
}  // namespace macrostep::test
