// What only the stand-in can show of the engine: its use of memory and streams, and its failures.
#include <cstring>

#include "cuda/cuda_engine.hpp"
#include "cuda/resources.hpp"
#include "io/summary.hpp"
#include "tests/support/gpu.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::cuda {
Tally summarize_on_host(const DeviceBatch& batch);
}  // namespace macrostep::cuda

namespace macrostep::test {
namespace {

class StandInEngine : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_NE(sim_, nullptr);
    *sim_ = {};
  }
  void TearDown() override { EXPECT_EQ(sim_->live_objects, 0); }

  static Study sweep(int members) {
    return scalar(
        "-p*y",
        small_pi_steps({"method.macro_dt=0.1", "time.save=5",
                        "ensemble.vary.p={from=0, to=2, points=" + std::to_string(members) + "}"}));
  }

  gpu_sim::Control* sim_ = sim_control();
  const RunOptions gpu_{.backend = Backend::cuda};
};

TEST_F(StandInEngine, AutoTakesTheGpuAndKeepsTwoStreamsBusy) {
  EXPECT_THAT(solve(sweep(100), {.batch = 30}).report.backend, HasSubstr("cuda"));
  EXPECT_EQ(sim_->most_busy_streams, 2U);
  EXPECT_THAT(message_of([] { solve(sweep(1), {.device = 1}); }), HasSubstr("no device 1"));
}

TEST_F(StandInEngine, BatchesFitTheFreeMemoryAndHalveWhenAllocationFails) {
  const Solved usual = solve(sweep(1000), gpu_);
  EXPECT_EQ(std::exchange(sim_->launches, 0), 1U);
  sim_->fail_allocation = 6;
  EXPECT_TRUE(same_bits(solve(sweep(1000), gpu_), usual));
  EXPECT_EQ(std::exchange(sim_->launches, 0), 2U);
  sim_->memory_bytes = 100'000;
  EXPECT_TRUE(same_bits(solve(sweep(1000), gpu_), usual));
  EXPECT_GT(sim_->launches, 10U);
}

TEST_F(StandInEngine, AFailureIsReportedAndReleasesEverything) {
  sim_->fail_launch = 2;
  EXPECT_THAT(
      message_of<RunError>([] { solve(sweep(100), {.backend = Backend::cuda, .batch = 10}); }),
      HasSubstr("launching the kernel"));
  sim_->memory_bytes = 300;
  EXPECT_THAT(message_of<RunError>([&] { solve(sweep(100), gpu_); }), HasSubstr("out of memory"));
  const Solved fallen_back = solve(sweep(100), {});
  EXPECT_THAT(fallen_back.report.backend, HasSubstr("cpu"));
  EXPECT_THAT(fallen_back.warnings, HasSubstr("not using the GPU"));
}

TEST_F(StandInEngine, ALongMemberIsSpreadOverLaunchesWithTheSameBits) {
  // A launch's budget is shared among the members, so the last, slow one is cut only in company.
  for (const Settings& method :
       {small_pi_steps({"method.macro_dt=if(p > 0, 2e-4, 1)"}), Settings{"method.name=rosenbrock"},
        Settings{"method.name=adaptive-pi"}, Settings{"method.name=auto"}}) {
    std::vector<double> rates(8000);
    rates.back() = 400;
    const std::string text =
        "parameters.p = 1\nequations.y = 'cos(p*t)*(p > 0) - y*(p > 0)'\ninitial.y = 'if(p > 0, 1, "
        "1/0)'\ntime = {end = 1, save = 4}\n"
        "features = {top = {max = 'y'}, area = {integral = 'y', from = 0.3}, period = {period = 'y "
        "+ t/2 > 0.848'}}";
    sim_->launches = 0;
    const Solved alone =
        solve(Study::parse(text, {.set = method, .members = {{"p", {400}}}}), gpu_);
    EXPECT_EQ(std::exchange(sim_->launches, 0), 1U);
    const Solved cut = solve(Study::parse(text, {.set = method, .members = {{"p", rates}}}), gpu_);
    EXPECT_GT(sim_->launches, 1U) << method[0];
    ASSERT_EQ(cut.status(7999), Status::ok);
    for (std::size_t time = 0; time < 4; ++time)
      EXPECT_EQ(cut.at(7999, time, 0), alone.at(0, time, 0));
    for (std::size_t k = 0; k < 3; ++k)
      EXPECT_EQ(cut.sink->feature(7999, k), alone.sink->feature(0, k));
  }
}

TEST_F(StandInEngine, ThrustsSummaryHasTheHostsBitsAndNoTrajectoryIsCopied) {
  const Study study = scalar(
      "-sqrt(p)*y", small_pi_steps({"method.macro_dt=0.5", "time.save=3", "y=1e9",
                                    "features.some=sqrt(p - 1e-20)",
                                    "ensemble={samples=5000, vary={p={normal=[1e-20, 1e-20]}}}"}));
  const Report expected = solve(study, {.backend = Backend::cuda, .summary = true}).report;
  ASSERT_GT(expected.failed(), 0U);

  sim_->downloaded_bytes = 0;
  const auto engine = cuda::make_engine({.problem = study.problem(),
                                         .scheme = Scheme::pi,
                                         .batch = 1100,
                                         .wants_values = false,
                                         .summary_block = Layout(study.problem()).block},
                                        cuda::summarize_on_host);
  Summary summary(study.problem());
  Tally tally;
  for (std::uint64_t first = 0; first < 5000; first += engine->batch_size()) {
    engine->submit({first, std::min<std::uint64_t>(engine->batch_size(), 5000 - first)});
    const Finished finished = engine->collect();
    summary.merge(finished.blocks);
    tally.merge(finished.tally);
  }
  EXPECT_LT(sim_->downloaded_bytes, 5000U);
  EXPECT_EQ(tally.members[kernel::kNonfinite], expected.failed());
  EXPECT_EQ(tally.work[kernel::kEvaluations], expected.evaluations);
  const auto figures = [](const SummaryRow& row) {
    return std::tuple(row.count, row.mean, row.std, row.min, row.max);
  };
  EXPECT_NEAR(expected.summary.at(3).count, 2500, 150);
  for (std::size_t i = 0; i < 4; ++i)
    EXPECT_EQ(figures(summary.rows().at(i)), figures(expected.summary.at(i)));
}

TEST_F(StandInEngine, AMissingSynchronizationIsCaught) {
  const Solved right = solve(sweep(10), gpu_);
  // The engine's fourth wait is for the results' copy. Without it they are poison.
  sim_->skip_synchronization = 4;
  EXPECT_THAT(message_of<RunError>([&] { solve(sweep(10), gpu_); }),
              HasSubstr("left members unfinished"));
  EXPECT_TRUE(same_bits(solve(sweep(10), gpu_), right));
}

TEST_F(StandInEngine, ADroppedIndexGuardIsCaught) {
  const Study study = sweep(5);
  const auto run_with = [&](const std::string& guard) {
    std::vector<EmbeddedFile> headers(kernel_headers().begin(), kernel_headers().end());
    EmbeddedFile& entry = *std::find_if(
        headers.begin(), headers.end(),
        [](const EmbeddedFile& file) { return file.name == std::string("device_entry.hpp"); });
    const std::string original = "if (thread >= taken_count(launch)) return;";
    std::string text = entry.text;
    entry.text = text.replace(text.find(original), original.size(), guard).c_str();

    const cuda::Context context(cuda::Device::at(0));
    const cuda::Module module(cuda::compile(device_text(study, Scheme::pi, Precision::f64),
                                            {cuda::nvrtc_architectures().back(), true}, headers)
                                  .image,
                              cuda::kKernelName);
    const KernelArguments arguments(study.problem(), print_model(study.problem(), Scheme::pi),
                                    Precision::f64);
    const cuda::Mirror shared(arguments.bytes().size());
    std::memcpy(shared.host<char>(), arguments.bytes().data(), arguments.bytes().size());
    const cuda::DeviceMemory varied(5 * sizeof(double));
    const cuda::DeviceMemory results(10'000);
    const cuda::Stream stream;
    kernel::Launch launch = arguments.launch_at(shared.device().as<void>());
    launch.count = 5;
    launch.varied = varied.as<double>();
    launch.values = results.as<double>();
    launch.status = results.as<unsigned char>();
    launch.work = results.as<unsigned long long>();
    kernel::Slice slice{.budget = 1000};
    void* parameters[] = {&launch, &slice};
    shared.upload(arguments.bytes().size(), stream);
    module.launch(5, parameters, stream);
    stream.synchronize();
  };
  EXPECT_NO_THROW(run_with("if (thread >= taken_count(launch)) return;"));
  EXPECT_THAT(message_of<RunError>([&] { run_with(""); }), HasSubstr("out of bounds in thread 5"));
}

}  // namespace
}  // namespace macrostep::test
