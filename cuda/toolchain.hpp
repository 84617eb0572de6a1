#pragma once

#include "cuda/driver.hpp"
#include "cuda/nvrtc.hpp"

namespace macrostep::cuda {

/// A cubin where one runs on the device, since a driver older than NVRTC rejects its PTX; PTX for a
/// device newer than all `known`. Throws RunError for one older than all.
Target choose_target(int device_architecture, const std::vector<int>& known);

/// The first NVRTC that is found. Throws RunError if there is none.
const Nvrtc& first_nvrtc();

/// How a device's kernels are compiled.
struct Toolchain {
  const Nvrtc* nvrtc;
  Target target;

  /// With the first NVRTC that suits the device and its driver. Throws RunError if none does.
  static Toolchain of(const Device& device);

  /// Through the kernel cache. The job's heartbeat can stop the compilation.
  std::string image_of(const std::string& source, const Job& job) const;
};

}  // namespace macrostep::cuda
