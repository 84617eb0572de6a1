#include "run/option_checks.hpp"

#include <algorithm>

namespace macrostep {
namespace {

constexpr double kLeastFloat32Rtol = 1e-6;
constexpr std::size_t kMostThreads = 4096;
constexpr std::uint64_t kMostVerified = 10'000'000;

void check_float32(const Problem& problem) {
  const Method& method = problem.method;
  if (method.takes_tolerance() && method.rtol < kLeastFloat32Rtol) {
    refuse(method.rtol_place, "float32 cannot meet rtol = {}; use rtol >= {} or --precision f64",
           method.rtol, kLeastFloat32Rtol);
  }
  if (problem.span() > 1e37 || (problem.span() > 0 && problem.span() < 1e-28)) {
    refuse(problem.source,
           "a span of {} is out of float32's range; rescale the time or use --precision f64",
           problem.span());
  }
}

}  // namespace

void check_options(const Problem& problem, const RunOptions& options) {
  if (options.precision == Precision::f32) check_float32(problem);
  if (options.threads > kMostThreads)
    throw InputError(fmt::format("--threads is over the limit of {}", kMostThreads));
  if (std::min(options.verify, problem.ensemble.size()) > kMostVerified) {
    throw InputError(fmt::format("--verify is over the limit of {} members", kMostVerified));
  }
  if (options.device &&
      (options.backend == Backend::cpu || options.backend == Backend::reference)) {
    throw InputError("--device picks a GPU, so it needs --backend cuda");
  }
  if (options.existing == Existing::resume && options.store.empty()) {
    throw InputError("--resume needs a Zarr store: -o DIR.zarr");
  }
}

}  // namespace macrostep
