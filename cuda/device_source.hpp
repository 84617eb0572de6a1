#pragma once

#include <cstddef>
#include <string>

#include "engine/engine.hpp"
#include "jit/model_source.hpp"

namespace macrostep::cuda {

constexpr const char* kKernelName = "macrostep_integrate";

struct DeviceSource {
  std::string text;
  std::size_t checkpoint_words;  ///< per member
};

/// Throws RunError for a model that is too large for a GPU thread.
DeviceSource device_source(const ModelSource& model, const Job& job);

}  // namespace macrostep::cuda
