#include "cuda/device_kernel.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <charconv>

#include "util/hash.hpp"
#include "util/process.hpp"
#include "util/text.hpp"

namespace macrostep::cuda {
namespace {

// Operations in a second, of a display GPU with two float64 units per multiprocessor.
constexpr double kMultiprocessorRate = 4e9;
constexpr double kThreadRate = 4e7;
constexpr double kCostOutOfRegisters = 4;  // of an operation
constexpr double kWatchdogSeconds = 2;     // at the least

std::atomic<std::uint64_t> resumed = 0;

// Far under a watchdog's limit, and without one still short for Ctrl-C.
double seconds_of_launch(const Device& device) {
  const std::string given = environment("MACROSTEP_GPU_SLICE");
  if (given.empty()) return device.has_watchdog ? 0.1 : 0.4;
  double seconds = 0;
  const auto [end, error] = std::from_chars(given.data(), given.data() + given.size(), seconds);
  if (error == std::errc() && *end == '\0' && seconds > 0 && seconds <= 10) return seconds;
  throw InputError(fmt::format(
      "MACROSTEP_GPU_SLICE is {}; it must be seconds, above 0 and at most 10", in_quotes(given)));
}

double evaluations_per_step(const Job& job) {
  switch (job.scheme) {
    case Scheme::rosenbrock:
      return kernel::kRosenbrockStages;
    case Scheme::explicit_rk:
      return 12;
    case Scheme::adaptive_pi:
      return 64;
    default:
      return job.problem.method.micro_steps + 1;
  }
}

}  // namespace

std::uint64_t resumed_launches() { return resumed; }

DeviceKernel::DeviceKernel(const Job& job, const Device& device, Toolchain toolchain)
    : job_(job),
      device_(device),
      toolchain_(toolchain),
      model_(print_model(job.problem, job.scheme, job.lu_plan)),
      source_(device_source(model_, job)),
      arguments_(job.problem, model_, job.precision, job.begins_explicitly),
      seconds_(seconds_of_launch(device)),
      evaluation_cost_((model_.evaluation_cost + model_.feature_cost / evaluations_per_step(job)) *
                       (source_.is_in_registers ? 1 : kCostOutOfRegisters)) {
  if (device.has_watchdog &&
      evaluation_cost_ * evaluations_per_step(job) > kThreadRate * kWatchdogSeconds / 2) {
    throw RunError(fmt::format(
        "one step of this model by {} could outlast the watchdog of a GPU that drives a display; "
        "use --backend cpu",
        info(job.scheme).name));
  }
}

std::size_t DeviceKernel::most_members() const {
  if (!device_.has_watchdog) return SIZE_MAX;
  const double each =
      kMultiprocessorRate * seconds_ / evaluation_cost_ / evaluations_per_step(job_);
  return static_cast<std::size_t>(std::max<double>(each, kernel::kWarp)) * device_.multiprocessors;
}

std::size_t DeviceKernel::memory_to_come() const {
  return loaded_ ? 0 : cost_of_frames(device_, source_.frame_bytes);
}

kernel::Launch DeviceKernel::load() {
  if (!loaded_) {
    const std::string& bytes = arguments_.bytes();
    const auto module =
        Module::kept(digest(source_.text), [&] { return toolchain_.image_of(source_.text, job_); });
    const Entry integrate(*module, kKernelName);
    reserve_frames(device_, integrate.frame_bytes());
    loaded_ = std::make_unique<Loaded>(
        Loaded{module, integrate, Entry(*module, kTallyName), Mirror(bytes.size())});
    std::copy(bytes.begin(), bytes.end(), loaded_->arguments.host<char>());
    const Stream stream;
    loaded_->arguments.upload(bytes.size(), stream);
    stream.synchronize();
  }
  return arguments_.launch_at(loaded_->arguments.device().as<void>());
}

void DeviceKernel::integrate(kernel::Launch launch, kernel::Slice slice,
                             const Stream& stream) const {
  const kernel::Index threads = kernel::taken_count(launch);
  const double rate = std::min(
      kThreadRate, kMultiprocessorRate * device_.multiprocessors / static_cast<double>(threads));
  slice.budget = static_cast<kernel::Index>(rate * seconds_ / evaluation_cost_) + 1;
  resumed += slice.resumes;
  void* arguments[] = {&launch, &slice};
  loaded_->integrate.launch(static_cast<std::size_t>(threads), arguments, stream);
}

void DeviceKernel::tally(kernel::Launch launch, Tally* tallies, int count,
                         const Stream& stream) const {
  void* arguments[] = {&launch, &tallies, &count};
  loaded_->tally.launch(count, arguments, stream);
}

}  // namespace macrostep::cuda
