// What only the stand-in can show of the engine: its use of memory and streams, and its failures.
#include <fmt/format.h>

#include <cstring>

#include "cuda/cuda_engine.hpp"
#include "cuda/resources.hpp"
#include "io/summary.hpp"
#include "tests/support/gpu.hpp"
#include "tests/support/indexed_studies.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::cuda {
void summarize_on_host(const DeviceBatch& batch);
}  // namespace macrostep::cuda

namespace macrostep::test {
namespace {

class StandInEngine : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_NE(sim_, nullptr);
    forget();
    *sim_ = {};
  }
  void TearDown() override {
    forget();
    EXPECT_EQ(sim_->live_objects, 0);
  }

  static void forget() {
    const cuda::Context context(cuda::Device::at(0));
    cuda::release_kept();
  }

  // Since the last call. Each is a launch to integrate and one to count.
  std::uint64_t slices() { return std::exchange(sim_->launches, 0) / 2; }

  static std::unique_ptr<Engine> engine_for(const Job& job) {
    return cuda::make_engine(job, cuda::summarize_on_host);
  }

  static Study sweep(int members) {
    return scalar(
        "-p*y",
        small_pi_steps({"method.macro_dt=0.1", "time.save=5",
                        "ensemble.vary.p={from=0, to=2, points=" + std::to_string(members) + "}"}));
  }

  gpu_sim::Control* sim_ = sim_control();
  const RunOptions gpu_{.backend = Backend::cuda};
};

TEST_F(StandInEngine, AutoTakesTheGpuForAllButASmallRun) {
  EXPECT_THAT(solve(sweep(4096), {}).report.backend, HasSubstr("cuda"));
  EXPECT_THAT(solve(sweep(4095), {}).report.backend, HasSubstr("cpu"));
  EXPECT_THAT(message_of([] { solve(sweep(1), {.device = 1}); }), HasSubstr("no device 1"));
}

TEST_F(StandInEngine, TwoBatchesOverlapThroughAllTheirSlices) {
  const Environment brief("MACROSTEP_GPU_SLICE", "1e-6");
  solve(sweep(64), {.backend = Backend::cuda, .batch = 32});
  EXPECT_LE(sim_->launches_alone, 2U);
  EXPECT_GE(slices(), 8U);
}

TEST_F(StandInEngine, ALoopOfRunsKeepsItsModuleAndBuffers) {
  solve(sweep(100), gpu_);
  const std::uint64_t allocations = sim_->allocations;
  const Solved other =
      solve(scalar("-p*y", small_pi_steps({"method.macro_dt=0.1", "time.save=5", "y=2",
                                           "ensemble.vary.p={from=0, to=1, points=100}"})),
            gpu_);
  EXPECT_EQ(other.end(), 2);
  EXPECT_EQ(sim_->allocations, allocations);
  EXPECT_EQ(sim_->modules, 1U);
}

TEST_F(StandInEngine, BatchesFitTheFreeMemoryAndHalveWhenAllocationFails) {
  const Solved usual = solve(sweep(1000), gpu_);
  EXPECT_EQ(slices(), 1U);
  forget();
  sim_->fail_allocation = 6;
  EXPECT_TRUE(same_bits(solve(sweep(1000), gpu_), usual));
  EXPECT_EQ(slices(), 2U);
  forget();
  sim_->memory_bytes = 100'000;
  EXPECT_TRUE(same_bits(solve(sweep(1000), gpu_), usual));
  EXPECT_GT(slices(), 10U);
}

TEST_F(StandInEngine, AFailureIsReportedAndReleasesEverything) {
  sim_->fail_launch = 3;
  EXPECT_THAT(
      message_of<RunError>([] { solve(sweep(100), {.backend = Backend::cuda, .batch = 10}); }),
      HasSubstr("launching the kernel"));
  forget();
  sim_->memory_bytes = 300;
  EXPECT_THAT(message_of<RunError>([&] { solve(sweep(100), gpu_); }), HasSubstr("out of memory"));
}

TEST_F(StandInEngine, ALargeModelFitsACardThatCouldNotHoldItsFrames) {
  sim_->multiprocessors = 46;
  sim_->memory_bytes = 12'000'000'000;
  const Solved solved = solve(dense(140, 2), gpu_);
  EXPECT_NEAR(solved.end(1, 139), std::exp(-0.02), 1e-6);
  EXPECT_LT(sim_->reserved_frame, 16U << 10U);
}

TEST_F(StandInEngine, AutoTakesTheCpuForAModelThatDoesNotFit) {
  sim_->multiprocessors = 46;
  sim_->memory_bytes = 100'000'000;
  const Solved solved = solve(dense(20, 4096), {});
  EXPECT_THAT(solved.report.backend, HasSubstr("cpu"));
  EXPECT_THAT(solved.warnings,
              HasSubstr("not using the GPU: the model does not fit on the GPU: its threads need"));
}

TEST_F(StandInEngine, OneStepOfAWholeBatchDoesNotOutlastTheWatchdog) {
  // A slice that is shorter than any step, as the real one is for a vast model.
  const Environment brief("MACROSTEP_GPU_SLICE", "1e-7");
  solve(dense(4, 1), gpu_);
  sim_->watchdog_instructions = 100 * sim_->longest_launch;
  EXPECT_EQ(solve(dense(4, 400), gpu_).report.failed(), 0U);
}

TEST_F(StandInEngine, SummaryBlocksCountTowardsThePinnedMemory) {
  sim_->multiprocessors = 100;
  sim_->memory_bytes = std::uint64_t{1} << 40U;
  const Study study = scalar(
      "-p*y", small_pi_steps({"time.save=100", "ensemble.vary.p={from=0, to=2, points=100000}"}));
  // Blocks of one member are 48 bytes a value.
  const auto engine = engine_for({.problem = study.problem(),
                                  .scheme = Scheme::pi,
                                  .wants_values = false,
                                  .summary_block = 1});
  EXPECT_LE(sim_->most_pinned_bytes, 513U << 20U);
}

TEST_F(StandInEngine, Float32ResultsTravelAsFloat32AndCountersNotAtAll) {
  solve(sweep(1000), {.backend = Backend::cuda, .precision = Precision::f32});
  EXPECT_LT(sim_->downloaded_bytes, 1000 * (5 * sizeof(float) + 2));
}

TEST_F(StandInEngine, MoreFloat32StepsTakeNoMoreFloat64Instructions) {
  const std::map<std::string, Settings> less{{"bgk", {"N=6", "V=4", "time.end=0.002"}},
                                             {"lorenz96", {"time.end=0.002"}}};
  for (const std::filesystem::path& file : example_studies()) {
    SCOPED_TRACE(file);
    Settings set = less.contains(file.stem()) ? less.at(file.stem()) : Settings{};
    set.insert(set.end(), {"ensemble={}", "time.save=2"});
    const auto count = [&] {
      const Solved solved = solve(Study::load(file, {.set = set}),
                                  {.backend = Backend::cuda, .precision = Precision::f32});
      return std::pair(solved.report.steps, std::exchange(sim_->float64_instructions, 0));
    };
    const auto [steps, instructions] = count();
    const Study study = Study::load(file, {.set = set});
    const double span = study.problem().span();
    set.push_back(study.problem().method.takes_tolerance()
                      ? fmt::format("method.max_dt={}", span / static_cast<double>(2 * steps))
                      : fmt::format("time.end={}", 2 * span));
    const auto [more_steps, more_instructions] = count();
    EXPECT_GT(more_steps, steps + 2);
    EXPECT_NEAR(more_instructions, instructions, 2);  // the set-up may take another branch
  }
}

TEST_F(StandInEngine, ALongMemberIsSpreadOverLaunchesWithTheSameBits) {
  for (const Settings& method :
       {small_pi_steps(), Settings{"method.name=rosenbrock"}, Settings{"method.name=adaptive-pi"},
        Settings{"method.name=auto"}}) {
    const Study study = parse(
        "equations.y = 'cos(40*t) - y'\ninitial.y = 1\ntime = {end = 1, save = 4}\n"
        "features = {top = {max = 'y'}, area = {integral = 'y', from = 0.3}, period = {period = 'y "
        "+ t/2 > 0.848'}}",
        method);
    const Solved whole = solve(study, gpu_);
    EXPECT_EQ(slices(), 1U);
    const Environment brief("MACROSTEP_GPU_SLICE", "1e-4");
    EXPECT_TRUE(same_bits(solve(study, gpu_), whole)) << method[0];
    EXPECT_GT(slices(), 1U) << method[0];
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
  const auto engine = engine_for({.problem = study.problem(),
                                  .scheme = Scheme::pi,
                                  .batch = 1100,
                                  .wants_values = false,
                                  .summary_block = Layout(study.problem()).block});
  const std::uint64_t allocations = sim_->allocations;
  Summary summary(study.problem());
  Tally tally;
  for (std::uint64_t first = 0; first < 5000; first += engine->batch_size()) {
    engine->submit({first, std::min<std::uint64_t>(engine->batch_size(), 5000 - first)});
    const Finished finished = engine->collect();
    summary.merge(finished.blocks);
    tally.merge(finished.tally);
  }
  EXPECT_LT(sim_->downloaded_bytes, 10'000U);
  EXPECT_EQ(sim_->allocations, allocations);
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
  forget();
  // The engine's fourth wait is for the results' copy. Without it they are poison.
  sim_->skip_synchronization = 4;
  EXPECT_TRUE(std::isnan(solve(sweep(10), gpu_).end()));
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
    const cuda::Nvrtc& nvrtc = cuda::first_nvrtc();
    const cuda::Module module(nvrtc
                                  .compile(device_text(study, Scheme::pi, Precision::f64),
                                           {nvrtc.architectures().back(), true}, headers)
                                  .image);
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
    cuda::Entry(module, cuda::kKernelName).launch(5, parameters, stream);
    stream.synchronize();
  };
  EXPECT_NO_THROW(run_with("if (thread >= taken_count(launch)) return;"));
  EXPECT_THAT(message_of<RunError>([&] { run_with(""); }), HasSubstr("out of bounds in thread 5"));
}

}  // namespace
}  // namespace macrostep::test
