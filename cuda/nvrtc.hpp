#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/engine.hpp"
#include "jit/kernel_source.hpp"

namespace macrostep::cuda {

/// What to compile for: a cubin for an architecture such as 86, or PTX for it.
struct Target {
  int architecture;
  bool is_ptx;

  std::string name() const { return (is_ptx ? "compute_" : "sm_") + std::to_string(architecture); }
};

/// A cubin where one runs on the device, since a driver older than NVRTC rejects its PTX; PTX for a
/// device newer than all `known`. Throws RunError for one older than all.
Target choose_target(int device_architecture, const std::vector<int>& known);

/// These load NVRTC once, and throw RunError if it is missing.
int nvrtc_version();  ///< as the driver counts: 13000 for 13.0
const std::vector<int>& nvrtc_architectures();

struct Compiled {
  std::string image;
  std::string log;  ///< has ptxas's counts of registers and spills, for a cubin
};

Compiled compile(const std::string& source, Target target,
                 std::span<const EmbeddedFile> headers = kernel_headers());

/// The image, through the kernel cache.
std::string cached_image(const std::string& source, Target target, const Builder& builder);

}  // namespace macrostep::cuda
