#include "run/backends.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <atomic>

#include "cpu/compiler.hpp"
#include "cpu/cpu_engine.hpp"
#include "cpu/simd_level.hpp"
#include "cuda/backend.hpp"
#include "macrostep/info.hpp"
#include "reference/reference_engine.hpp"
#include "util/cores.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

BackendInfo cpu_info() {
  const std::optional<Compiler> compiler = Compiler::find();
  if (!compiler) return {"cpu", false, {Compiler::absence()}};
  std::vector<std::string> levels;
  for (const SimdLevel& level : simd_levels()) levels.push_back(level.name);
  return {"cpu",
          true,
          {fmt::format("{} (of {}), {} cores", chosen_simd_level().name, fmt::join(levels, ", "),
                       allowed_cores()),
           "compiler " + compiler->path().string()}};
}

// Fewer leave most of a GPU idle, and the CPU has usually finished before the driver has started.
constexpr std::uint64_t kFewestMembersForGpu = 4096;

bool is_worth_a_gpu(const Job& job) {
  return job.problem.ensemble.size() >= kFewestMembersForGpu || !Compiler::find();
}

// Null, with a warning if the machine has a GPU, where the job cannot have one.
std::unique_ptr<Engine> try_gpu(const Job& job) {
  static std::atomic<pid_t> warned_process = 0;
  try {
    return cuda::make_engine(job);
  } catch (const cuda::NoGpu&) {
    return nullptr;
  } catch (const RunError& error) {
    const bool is_lasting = dynamic_cast<const cuda::Unusable*>(&error) != nullptr;
    if (!is_lasting || warned_process.exchange(getpid()) != getpid())
      job.warn(fmt::format("not using the GPU: {}", error.what()));
    return nullptr;
  }
}

}  // namespace

std::unique_ptr<Engine> make_engine(const Job& job, Backend& backend) {
  if (backend == Backend::automatic && is_worth_a_gpu(job)) {
    if (std::unique_ptr<Engine> engine = try_gpu(job)) {
      backend = Backend::cuda;
      return engine;
    }
  }
  if (backend == Backend::cuda) return cuda::make_engine(job);
  if (backend != Backend::reference) {
    backend = Backend::cpu;
    if (const auto compiler = Compiler::find()) return make_cpu_engine(job, *compiler);
    job.warn(Compiler::absence() + "; using the reference back end, which is far slower");
    backend = Backend::reference;
  }
  if (job.precision == Precision::f32)
    job.warn("the reference back end computes in float64, and rounds its results to float32");
  return make_reference_engine(job);
}

int device_for(int local_rank) {
  return local_rank == 0 ? 0 : local_rank % std::max(cuda::device_count(), 1);
}

std::string_view version() { return MACROSTEP_VERSION; }

std::vector<BackendInfo> backends() {
  return {
      cuda::describe(),
      cpu_info(),
      {"reference", true, {"serial and interpreted; CVODE for the methods that take a tolerance"}}};
}

Backend parse_backend(std::string_view name) {
  const std::vector<std::string> names{"auto", "cuda", "cpu",
                                       "reference"};  // in the order of Backend
  const auto found = std::find(names.begin(), names.end(), lower_case(name));
  if (found != names.end()) return static_cast<Backend>(found - names.begin());
  throw InputError(
      fmt::format("unknown back end {}; there are {}", in_quotes(name), fmt::join(names, ", ")));
}

Precision parse_precision(std::string_view name) {
  const std::string word = lower_case(name);
  if (word == "f64" || word == "float64") return Precision::f64;
  if (word == "f32" || word == "float32") return Precision::f32;
  throw InputError(fmt::format("unknown precision {}; there are f64 and f32", in_quotes(name)));
}

}  // namespace macrostep
