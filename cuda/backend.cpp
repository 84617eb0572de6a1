#include "cuda/backend.hpp"

#include <fmt/core.h>

#include "cuda/cuda_engine.hpp"
#include "cuda/driver.hpp"
#include "cuda/nvrtc.hpp"

namespace macrostep::cuda {
namespace {

std::string version_text(int version) {
  return fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

// What a device will be given. Throws RunError if it cannot be used.
Target target_for(const Device& device) {
  int driver_version = 0;
  check(driver().cuDriverGetVersion(&driver_version), "reading the driver's version");
  const Target target = choose_target(device.architecture, nvrtc_architectures());
  if (target.is_ptx ? driver_version < nvrtc_version()
                    : driver_version / 1000 < nvrtc_version() / 1000) {
    throw RunError(
        fmt::format("the NVIDIA driver is for CUDA {}, too old for NVRTC {}; update it, or name an "
                    "older NVRTC in MACROSTEP_NVRTC",
                    version_text(driver_version), version_text(nvrtc_version())));
  }
  return target;
}

}  // namespace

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
      const Target target = target_for(device);
      info.available = true;
      return fmt::format("{}, sm_{}, {} multiprocessors; takes {} for {}", device.name,
                         device.architecture, device.multiprocessors,
                         target.is_ptx ? "PTX" : "a cubin", target.name());
    });
  }
  report("", [] { return "NVRTC " + version_text(nvrtc_version()); });
  return info;
}

std::unique_ptr<Engine> make_engine(const Job& job) {
  try {
    target_for(Device::at(job.device));
  } catch (const RunError& error) {
    throw RunError(std::string("the cuda back end is unavailable: ") + error.what());
  }
  return make_engine(job, summarize_with_thrust);
}

}  // namespace macrostep::cuda
