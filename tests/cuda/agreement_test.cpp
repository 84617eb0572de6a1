// The GPU against the reference and the CPU. ctest runs this suite on a real device where there is
// one, and always on the stand-in.
#include <fmt/format.h>

#include "cuda/device_kernel.hpp"
#include "tests/support/event_studies.hpp"
#include "tests/support/expressions.hpp"
#include "tests/support/feature_studies.hpp"
#include "tests/support/gpu.hpp"
#include "tests/support/hand_over_studies.hpp"
#include "tests/support/hard_studies.hpp"
#include "tests/support/indexed_studies.hpp"
#include "tests/support/suspect_studies.hpp"

namespace macrostep::test {
namespace {

class Gpu : public testing::TestWithParam<Precision> {
 protected:
  void SetUp() override {
    const char* libraries = std::getenv("LD_LIBRARY_PATH");
    // On the stand-in nothing may be skipped.
    if (libraries != nullptr &&
        std::string_view(libraries).find("gpu-sim") != std::string_view::npos) {
      ASSERT_NE(sim_control(), nullptr);
    } else if (!backends().front().available) {
      GTEST_SKIP() << "no GPU: " << backends().front().details.front();
    }
  }

  static bool is_double() { return GetParam() == Precision::f64; }

  // Compares with both other back ends, to a tolerance for each precision.
  static Solved expect_agreement(const Study& study, double in_f64, double in_f32,
                                 std::size_t batch = 0) {
    Solved gpu = solve(study, {.backend = Backend::cuda, .precision = GetParam(), .batch = batch});
    const double tolerance = is_double() ? in_f64 : in_f32;
    EXPECT_THAT(gpu.report.backend, HasSubstr("cuda"));
    EXPECT_LE(difference(gpu, solve(study, {.backend = Backend::reference}), tolerance, tolerance),
              1);
    EXPECT_LE(difference(gpu, solve(study, {.backend = Backend::cpu, .precision = GetParam()}),
                         tolerance, tolerance),
              1);
    return gpu;
  }
};

// With launches so brief that members go through checkpoints.
class GpuInSlices : public Gpu {
 protected:
  void TearDown() override {
    if (IsSkipped()) return;
    EXPECT_GT(cuda::resumed_launches(), resumed_);
  }

  Environment brief_{"MACROSTEP_GPU_SLICE", "2e-4"};
  std::uint64_t resumed_ = cuda::resumed_launches();
};

const auto kPrecisions = testing::Values(Precision::f64, Precision::f32);
const auto kPrecisionName = [](const auto& info) { return std::string(to_string(info.param)); };
INSTANTIATE_TEST_SUITE_P(In, Gpu, kPrecisions, kPrecisionName);
INSTANTIATE_TEST_SUITE_P(In, GpuInSlices, kPrecisions, kPrecisionName);

TEST_P(GpuInSlices, FixedStepMethods) {
  for (const char* name : {"pi_forced", "hmm", "seamless_hmm"}) {
    const Solved gpu = expect_agreement(load_case(name), 1e-9, 1e-3);
    const double tolerance = is_double() ? 1e-9 : 1e-3;
    EXPECT_LE(case_error(name, gpu, tolerance, tolerance), 1) << name;
  }
}

TEST_P(GpuInSlices, MethodsWithATolerance) {
  for (const char* method : {"method.name=rosenbrock", "method.name=adaptive-pi"}) {
    expect_agreement(load_case("stiff_michaelis_menten", {method, "method.rtol=1e-6", "time.save=7",
                                                          "ensemble.vary.eps=[1e-2, 1e-4, 1e-5]"}),
                     1e-5, 1e-4);
  }
}

TEST_P(GpuInSlices, ExplicitHandsItsStiffMembersOver) {
  const Solved gpu = expect_agreement(stiffening(mixed_rates(40)), 1e-5, 1e-4, 16);
  expect_cosines(gpu, 1e-4);
  EXPECT_THAT(gpu.report.method_reason, HasSubstr("26 of 40 members are stiff"));
}

TEST_P(GpuInSlices, SwitchesPeaksPolesAndSmallStates) {
  for (const char* name :
       {"daily_by_cosine", "dry_friction", "thermostat", "smooth_zone", "periodic_flash",
        "tank_drains", "substrate_runs_out", "second_wave", "moles_beside_volts"}) {
    HardStudy hard = hard_study(name);
    hard.precision = GetParam();
    expect_right(hard, Backend::cuda);
  }
}

TEST_P(GpuInSlices, FeaturesAndOutputs) {
  const RunOptions options{.backend = Backend::cuda, .precision = GetParam()};
  for (const FeatureStudy& known : {every_kind(), awkward_expressions(), sliding_relay()})
    known.expect_right(solve(known.study({"method.rtol=1e-5"}), options),
                       is_double() ? 1e-4 : 1e-3);
  every_kind().expect_right(
      solve(every_kind().study(small_pi_steps({"eps=1e-5", "gap=0.01"})), options), 0.02);
}

TEST_P(GpuInSlices, Events) {
  const RunOptions options{.backend = Backend::cuda, .precision = GetParam()};
  if (is_double()) {
    for (const EventStudy& known : event_studies()) expect_right(known, options);
  } else {
    for (const char* name : {"ball_comes_to_rest", "repeated_doses", "thermostat"})
      expect_right(event_study(name), options, {}, 1e-3);
  }
  expect_right(event_study("thermostat"), options, {"method.name=rosenbrock"}, 1e-3);
  expect_right(event_study("thermostat"), options, small_pi_steps(), 5e-3);
}

TEST_P(GpuInSlices, AModelTooLargeForRegisters) {
  for (const char* method : {"method.name=rosenbrock", "method.name=adaptive-pi"}) {
    expect_agreement(
        Study::load(source_path("examples/enzyme_pool.toml"),
                    {.set = {method, "ensemble.vary={}", "method.rtol=1e-4", "time.save=3"}}),
        1e-3, 1e-3);
  }
}

TEST_P(GpuInSlices, Noise) {
  for (const char* method : {"method.name=hmm", "method.name=euler"}) {
    expect_agreement(noisy_pair({method, "events.wall={when='y < 0', set={y=0}}",
                                 "features.top={max='y + z'}", "features.half={first='y > 0.2'}"}),
                     1e-9, 1e-3, 8);
  }
}

TEST_P(GpuInSlices, IndexedModels) {
  expect_agreement(Study::load(source_path("examples/bgk.toml"),
                               {.set = {"N=12", "V=6", "p=1", "eps=1e-4", "time.save=3",
                                        "method.name=adaptive-pi", "method.rtol=1e-4"}}),
                   1e-3, 1e-3);
  expect_agreement(leapfrog_chain(), 1e-11, 1e-4);
}

TEST_P(GpuInSlices, ImportedModels) {
  expect_agreement(
      Study::load(source_path("examples/enzyme.xml"), {.set = {"time.end=10", "time.save=5"}}),
      1e-5, 1e-3);
  expect_agreement(Study::load(source_path("examples/morris_lecar.ode"),
                               {.set = {"time.end=50", "time.save=5"}}),
                   1e-4, 1e-3);
}

TEST_P(GpuInSlices, AModelWithItsArraysInTheWorkspace) {
  expect_agreement(busy_rod(is_double() ? "rosenbrock" : "explicit"), 1e-4, 1e-3);
  expect_agreement(dense(60, 34), 1e-5, 1e-4);
}

TEST_P(Gpu, EveryFunction) {
  EXPECT_EQ(expect_agreement(evaluating(kEveryFunction), 1e-14, 1e-5).report.failed(), 0U);
  expect_agreement(evaluating({"sin(x)", "cos(x)"}, "[131072, -1073741824, '2^100']", "0"), 1e-15,
                   1e-6);
}

TEST_P(Gpu, RandomExpressions) { expect_agreement(evaluating_random_expressions(1), 1e-12, 1e-4); }

TEST_P(Gpu, AVastModel) { expect_agreement(evaluating_a_vast_sum(), 1e-12, 1e-3); }

TEST_P(Gpu, SizesAroundTheWarpAndTheBlockInSeveralBatchesAndRuns) {
  for (const int members : {1, 31, 32, 33, 63, 64, 65, 255, 256, 257, 1001}) {
    const Study study = scalar(
        "-p*y",
        small_pi_steps({"method.macro_dt=0.1", "time.save=3",
                        fmt::format("ensemble.vary.p={{from=0, to=2, points={}}}", members)}));
    const Solved whole = expect_agreement(study, 1e-14, 1e-5);
    EXPECT_TRUE(same_bits(
        whole, solve(study, {.backend = Backend::cuda, .precision = GetParam(), .batch = 50})))
        << members;
  }
}

TEST_P(Gpu, AFailingMember) {
  const Settings sweep{"time.end=2", "time.save=[0.5, 1.5, 2]", "ensemble.vary.p=[-1, 1, -2]"};
  EXPECT_EQ(expect_agreement(scalar("p*y^2", small_pi_steps(sweep)), 1e-12, 1e-4).status(1),
            Status::nonfinite);
  const Solved adaptive = expect_agreement(scalar("p*y^2", sweep), 1e-5, 1e-4);
  EXPECT_EQ(adaptive.status(1), Status::step_underflow);
  EXPECT_THAT(adaptive.report.first_failure, HasSubstr("member 1 (p = 1) failed at t = "));
}

TEST_P(Gpu, TheSummaryAndTheFailureCounts) {
  const Study study =
      scalar("0*sqrt(p)",
             small_pi_steps({"method.macro_dt=1",
                             "ensemble.vary={y={from=1e6, to=1000999, points=1000}, p=[1, -1]}"}));
  const Solved solved = solve(
      study, {.backend = Backend::cuda, .precision = GetParam(), .batch = 512, .summary = true});
  // Only the stand-in may lack the CUDA runtime, and leave the sums to the host.
  EXPECT_EQ(solved.warnings.find("CUDA runtime") != std::string::npos, sim_control() != nullptr)
      << solved.warnings;
  const Report& report = solved.report;
  EXPECT_EQ(report.failures.at(Status::nonfinite), 1000U);
  EXPECT_EQ(report.summary.at(0).mean, 1e6 + 499.5);
  EXPECT_NEAR(report.summary.at(0).std, std::sqrt(1000.0 * 1001 / 12), 1e-10);
}

TEST_P(Gpu, PutsRightOrFlagsEveryMarkedMember) {
  const Study study = slow_passage({0.01, 0.01, 0.8, 1.5, 0.01, 5}, {"method.name=rosenbrock"});
  const Solved solved =
      solve(study, {.backend = Backend::cuda, .precision = GetParam(), .batch = 2});
  expect_right_or_suspect(solved);
  EXPECT_THAT(solved.warnings, HasSubstr("2 of 6 members are suspect"));
}

// It starts with no room on the host for values, and its first batch needs none.
TEST_P(Gpu, ARunThatKeepsNoValuesSettlesItsMembersToo) {
  std::vector<double> rates(40, 0.01);
  rates[20] = 0.9;
  const Report report =
      run(slow_passage(rates, {"method.name=rosenbrock"}),
          {.backend = Backend::cuda, .precision = GetParam(), .batch = 16, .summary = true});
  EXPECT_EQ(report.summary.at(0).count, 40U);
  EXPECT_NEAR(report.summary.at(0).min, 2, 1e-4);
  EXPECT_NEAR(report.summary.at(0).max, 2, 1e-4);
  rates[39] = 2;
  EXPECT_EQ(run(slow_passage(rates, {"method.name=rosenbrock"}),
                {.backend = Backend::cuda,
                 .precision = GetParam(),
                 .batch = 16,
                 .on_warning = [](const std::string&) {}})
                .suspects,
            1U);
}

}  // namespace
}  // namespace macrostep::test
