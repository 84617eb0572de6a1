// What the host spends on each member of a GPU run, which caps the rate of any card. Run it on the
// stand-in, which it leaves idle, with a folder for a store. No GPU takes part in these timings.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <filesystem>

#include "cuda/statistics.hpp"
#include "tests/support/gpu.hpp"

// In place of Thrust's, which the stand-in cannot run.
void macrostep::cuda::summarize_with_thrust(const DeviceBatch& batch) {
  Moments some;
  some.add(1);
  std::fill_n(batch.blocks, (batch.count + batch.block - 1) / batch.block * batch.rows, some);
}

namespace {

using namespace macrostep;

void report_all_ok(std::string_view name, void** parameters) {
  if (name != cuda::kTallyName) return;
  const auto& launch = *static_cast<const kernel::Launch*>(parameters[0]);
  Tally* tallies = *static_cast<Tally**>(parameters[1]);
  std::fill_n(tallies, *static_cast<int*>(parameters[2]), Tally{});
  tallies->members[kernel::kOk] = launch.count;
  std::memset(launch.status, kernel::kOk, launch.count);
}

struct Case {
  const char* name;
  std::string ensemble;
  int saves = 1;  // over 1, they go to a store
};

double nanoseconds(const Study& study, const RunOptions& options) {
  double least = INFINITY;
  for (int repeat = 0; repeat < 5; ++repeat) least = std::min(least, run(study, options).seconds);
  return 1e9 * least / static_cast<double>(study.problem().ensemble.size());
}

}  // namespace

int main(int argc, char** argv) {
  gpu_sim::Control* control = test::sim_control();
  if (control == nullptr || argc != 2) return 2;
  *control = {.memory_bytes = 12'000'000'000,
              .multiprocessors = 46,
              .has_watchdog = false,
              .in_place_of_kernels = report_all_ok};
  const std::filesystem::path store = std::filesystem::path(argv[1]) / "gpu_host.zarr";

  fmt::print("| members and results | one thread, ns | two threads, ns | gain |\n");
  fmt::print("| --- | --- | --- | --- |\n");
  for (const Case& own : std::vector<Case>{
           {"grid of 10,000 x 5,000, summary",
            "vary = {a = {from=1, to=2, points=10000}, b = {from=1, to=2, points=5000}}"},
           {"one axis, summary", "vary.a = {from=1, to=2, points=50000000}"},
           {"one log axis, summary", "vary.a = {from=1, to=2, points=20000000, log=true}"},
           {"three log-normal draws, summary",
            "samples = 5000000\nvary = {a = {lognormal=[0, 1]}, b = {lognormal=[0, 1]}, c = "
            "{lognormal=[0, 1]}}"},
           {"one axis, 100 saves into Zarr", "vary.a = {from=1, to=2, points=1000000}", 100}}) {
    const Study study =
        Study::parse(fmt::format(R"toml(
        parameters = {{a = 1, b = 1, c = 1}}
        equations = {{x = "a*y - b*x", y = "-c*x"}}
        initial = {{x = 1, y = 0}}
        time = {{end = 1, save = {}}}
        [ensemble]
        {})toml",
                                 own.saves == 1 ? "[1]" : std::to_string(own.saves), own.ensemble));
    RunOptions options{.backend = Backend::cuda, .threads = 1};
    options.summary = own.saves == 1;
    if (own.saves > 1) {
      options.store = store;
      options.existing = Existing::overwrite;
    }
    const double one = nanoseconds(study, options);
    options.threads = 2;
    const double two = nanoseconds(study, options);
    fmt::print("| {} | {:.1f} | {:.1f} | {:.2f} |\n", own.name, one, two, one / two);
  }
  std::filesystem::remove_all(store);
}
