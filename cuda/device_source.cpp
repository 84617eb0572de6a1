#include "cuda/device_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "jit/kernel_source.hpp"

namespace macrostep::cuda {
namespace {

// Beyond these a member does not fit in a thread's 255 registers anyway.
constexpr std::size_t kMostStatesInRegisters = 40;
constexpr std::size_t kMostStatesInRegistersWithStages = 12;
constexpr double kCostliestInlined = 1500;
// The driver reserves this for every thread that the device could hold: 1 to 4 GB in all.
constexpr std::size_t kLargestFrame = std::size_t{16} << 10U;

}  // namespace

DeviceSource device_source(const ModelSource& model, const Job& job) {
  const std::size_t states = job.problem.model.size();
  const std::size_t width = scalar_bytes(job.precision);
  const std::size_t reals =
      model.scratch + model.coefficients + model.watched + 48 * model.longest_vector;
  // The kernel traps if it runs out. Models with every feature use under 60% of it.
  const std::size_t workspace = reals * width > kLargestFrame ? reals : 0;
  const bool is_small =
      workspace == 0 &&
      model.longest_vector <= (info(job.scheme).takes_tolerance ? kMostStatesInRegistersWithStages
                                                                : kMostStatesInRegisters);
  const bool is_inlined = is_small && model.evaluation_cost <= kCostliestInlined;
  // An upper bound, which the kernel asserts.
  const std::size_t words = model.coefficients + model.watched + 4 * states + 50;
  const Frame frame{
      .number_type = fmt::format("#define MACROSTEP_WORKSPACE_WORDS {}\n#include "
                                 "\"device_number.hpp\"\n#include \"device_arrays.hpp\"",
                                 workspace),
      .entry = fmt::format("#define MACROSTEP_CHECKPOINT_WORDS {}\n#include \"device_entry.hpp\"\n",
                           words),
      .unroll_states = is_small,
      .inline_model = is_inlined,
      .inline_stages = is_inlined,
  };
  return {kernel_source(model, job.scheme, job.precision, frame),
          words * sizeof(unsigned long long), workspace * width,
          std::min(reals * width, kLargestFrame), is_small};
}

}  // namespace macrostep::cuda
