#include "cuda/backend.hpp"

#include <fmt/format.h>

#include "cuda/cuda_engine.hpp"
#include "cuda/resources.hpp"
#include "cuda/toolchain.hpp"

namespace macrostep::cuda {

int device_count() {
  try {
    return Device::count();
  } catch (const RunError&) {
    return 0;
  }
}

BackendInfo describe() {
  BackendInfo info{"cuda"};
  const auto report = [&](const std::string& prefix, const auto& describe_part) {
    try {
      info.details.push_back(prefix + describe_part());
    } catch (const RunError& error) {
      info.details.push_back(prefix + error.what());
    }
  };
  if (device_count() == 0) report("", [] { return Device::at(0).name; });
  for (int index = 0; index < device_count(); ++index) {
    report(fmt::format("device {}: ", index), [&] {
      const Device device = Device::at(index);
      const auto [nvrtc, target] = Toolchain::of(device);
      info.available = true;
      return fmt::format("{}, sm_{}, {} multiprocessors; takes {} for {} from NVRTC {}",
                         device.name, device.architecture, device.multiprocessors,
                         target.is_ptx ? "PTX" : "a cubin", target.name(),
                         version_text(nvrtc->version()));
    });
  }
  if (info.available)
    report("", [] { return "the driver is for CUDA " + version_text(driver_version()); });
  if (!info.available) report("", [] { return "NVRTC " + version_text(first_nvrtc().version()); });
  return info;
}

std::unique_ptr<Engine> make_engine(const Job& job) {
  const std::string unavailable = "the cuda back end is unavailable: ";
  try {
    const Device device = Device::at(job.device);
    Toolchain::of(device);
    const Context context(device);
  } catch (const NoGpu& absence) {
    throw NoGpu(unavailable + absence.what());
  } catch (const RunError& error) {
    throw Unusable(unavailable + error.what());
  }
  return make_engine(job, summarize_with_thrust);
}

}  // namespace macrostep::cuda
