#include "cuda/device_kernel.hpp"

#include <algorithm>

namespace macrostep::cuda {
namespace {

// About a tenth of a second on a display GPU with two float64 units per multiprocessor; its
// watchdog allows two seconds or more. Other GPUs get longer launches, still short for Ctrl-C.
constexpr double kOperationsPerMultiprocessor = 4e8;
constexpr double kOperationsPerThread = 4e6;
constexpr double kAllowanceWithoutWatchdog = 4;

}  // namespace

DeviceKernel::DeviceKernel(const Job& job, const Device& device, Target target)
    : job_(job),
      device_(device),
      target_(target),
      model_(print_model(job.problem, job.scheme, job.lu_plan)),
      source_(device_source(model_, job)),
      arguments_(job.problem, model_, job.precision) {}

kernel::Launch DeviceKernel::load() {
  if (!loaded_) {
    const std::string& bytes = arguments_.bytes();
    loaded_ = std::make_unique<Loaded>(
        Loaded{Module(cached_image(source_.text, target_, job_.compile), kKernelName),
               Mirror(bytes.size())});
    std::copy(bytes.begin(), bytes.end(), loaded_->arguments.host<char>());
    const Stream stream;
    loaded_->arguments.upload(bytes.size(), stream);
    stream.synchronize();
  }
  kernel::Launch launch = arguments_.launch_at(loaded_->arguments.device().as<void>());
  launch.hands_over = job_.begins_explicitly ? 1 : 0;
  return launch;
}

void DeviceKernel::enqueue(kernel::Launch launch, kernel::Slice slice, const Stream& stream) const {
  const kernel::Index threads = kernel::taken_count(launch);
  slice.budget = budget(threads);
  void* arguments[] = {&launch, &slice};
  loaded_->module.launch(static_cast<std::size_t>(threads), arguments, stream);
}

kernel::Index DeviceKernel::budget(kernel::Index threads) const {
  const Method& method = job_.problem.method;
  const int evaluations_per_step =
      method.takes_tolerance() ? kernel::kRosenbrockStages : method.micro_steps + 1;
  const double operations =
      std::min(kOperationsPerThread, kOperationsPerMultiprocessor * device_.multiprocessors /
                                         static_cast<double>(threads));
  return static_cast<kernel::Index>(
             operations * (device_.has_watchdog ? 1 : kAllowanceWithoutWatchdog) /
             (model_.evaluation_cost + model_.feature_cost / evaluations_per_step)) +
         1;
}

}  // namespace macrostep::cuda
