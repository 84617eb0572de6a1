#include "cuda/device_source.hpp"

#include <fmt/core.h>

#include "jit/kernel_source.hpp"

namespace macrostep::cuda {
namespace {

// Beyond these a member does not fit in a thread's 255 registers anyway.
constexpr std::size_t kMostStatesInRegisters = 40;
constexpr std::size_t kMostStatesInRegistersWithStages = 12;
constexpr double kCostliestInlined = 1500;
constexpr std::size_t kLocalMemoryBytes = std::size_t{448} << 10U;  // of a thread's 512 KiB

}  // namespace

DeviceSource device_source(const ModelSource& model, const Job& job) {
  const std::size_t states = job.problem.model.size();
  const std::size_t bytes =
      (model.scratch + model.watched + 36 * model.longest_vector) * scalar_bytes(job.precision);
  if (bytes > kLocalMemoryBytes) {
    throw RunError(fmt::format(
        "a member needs {} KiB with the method {}, more than a GPU thread has; use --backend cpu",
        bytes >> 10U, info(job.scheme).name));
  }
  const bool is_small =
      model.longest_vector <= (info(job.scheme).takes_tolerance ? kMostStatesInRegistersWithStages
                                                                : kMostStatesInRegisters);
  const bool is_inlined = is_small && model.evaluation_cost <= kCostliestInlined;
  // An upper bound, which the kernel asserts.
  const std::size_t words = model.coefficients + model.watched + 4 * states + 50;
  const Frame frame{
      .number_type = "#include \"device_number.hpp\"",
      .entry = fmt::format("#define MACROSTEP_CHECKPOINT_WORDS {}\n#include \"device_entry.hpp\"\n",
                           words),
      .unroll_states = is_small,
      .inline_model = is_inlined,
      .inline_stages = is_inlined,
  };
  return {kernel_source(model, job.scheme, job.precision, frame), words};
}

}  // namespace macrostep::cuda
