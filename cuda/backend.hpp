#pragma once

#include <memory>

#include "engine/engine.hpp"
#include "macrostep/info.hpp"

// The GPU back end, as the rest of macrostep sees it. It needs no CUDA header or library.
namespace macrostep::cuda {

/// The machine has no GPU that this build could use, which is nothing to warn of.
class NoGpu : public RunError {
 public:
  using RunError::RunError;
};

/// It has one, but the driver or NVRTC is at fault, whatever the study.
class Unusable : public RunError {
 public:
  using RunError::RunError;
};

/// The GPUs that the driver reports; 0 if there is no driver.
int device_count();

BackendInfo describe();

/// Throws NoGpu, Unusable or RunError.
std::unique_ptr<Engine> make_engine(const Job& job);

}  // namespace macrostep::cuda
