// What a run takes of a shared machine.
#include <fmt/format.h>

#include "io/zarr_layout.hpp"
#include "run/backends.hpp"
#include "tests/support/studies.hpp"
#include "util/cores.hpp"
#include "util/files.hpp"

namespace macrostep::test {
namespace {

Study hundred_states(const std::string& members) {
  std::string text = "time = {end = 1, save = 101}\nparameters.p = 1\n";
  for (int i = 0; i < 100; ++i) text += fmt::format("equations.y{0} = 'p'\ninitial.y{0} = 0\n", i);
  return parse(text, {"method={name='euler', micro_dt=0.01}",
                      "ensemble.vary.p={from=0, to=1, points=" + members + "}"});
}

TEST(Cores, AreThoseOfTheAllocation) {
  const TemporaryDirectory root;
  const Environment no_job("SLURM_CPUS_ON_NODE", "");
  const Environment no_task("SLURM_CPUS_PER_TASK", "");
  const std::size_t all = allowed_cores({}, root.path());
  if (all < 2) GTEST_SKIP() << "there is one core";
  EXPECT_EQ(allowed_cores({2, 1}, root.path()), all);
  EXPECT_EQ(allowed_cores({2, 2}, root.path()), all / 2);
  {
    const Environment job("SLURM_CPUS_ON_NODE", "2");
    EXPECT_EQ(allowed_cores({2, 1}, root.path()), 1U);
    const Environment task("SLURM_CPUS_PER_TASK", "1");
    EXPECT_EQ(allowed_cores({}, root.path()), 1U);
  }
  create_directories(root.path() / "proc/self");
  create_directories(root.path() / "sys/fs/cgroup/job/step");
  write_file(root.path() / "proc/self/cgroup", "0::/job/step\n");
  write_file(root.path() / "sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  EXPECT_EQ(allowed_cores({}, root.path()), all);
  write_file(root.path() / "sys/fs/cgroup/job/cpu.max", "50000 100000\n");
  EXPECT_EQ(allowed_cores({}, root.path()), 1U);
}

TEST(Memory, OfTheBatchesOn128CoresIsAGibibyte) {
  const Study study = hundred_states("1e8");
  for (const std::size_t batch : {0, 100'000}) {
    Backend backend = Backend::cpu;
    const auto engine = make_engine(
        {.problem = study.problem(), .scheme = Scheme::euler, .threads = 128, .batch = batch},
        backend);
    EXPECT_GE(engine->depth(), 2 * 128U);
    EXPECT_LE(engine->depth() * engine->batch_size() * 100 * 101 * sizeof(double), 1U << 30U);
  }
}

TEST(Segments, MakeFilesOfMegabytesAndWorkForEveryRank) {
  const std::uint64_t segment = choose_segment(hundred_states("1e8").problem(), Precision::f64, 1);
  EXPECT_THAT(segment * 101 * sizeof(double), testing::AllOf(testing::Gt(2e6), testing::Lt(5e6)));
  EXPECT_LE(choose_segment(hundred_states("2048").problem(), Precision::f64, 32), 2048U / 32);
}

}  // namespace
}  // namespace macrostep::test
