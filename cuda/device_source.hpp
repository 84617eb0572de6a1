#pragma once

#include <cstddef>
#include <string>

#include "engine/engine.hpp"
#include "jit/model_source.hpp"

namespace macrostep::cuda {

constexpr const char* kKernelName = "macrostep_integrate";
constexpr const char* kTallyName = "macrostep_tally";

struct DeviceSource {
  std::string text;
  // For each member.
  std::size_t checkpoint_bytes;
  std::size_t workspace_bytes;
  std::size_t frame_bytes;  ///< an estimate of its local memory, from above
  bool is_in_registers;
};

DeviceSource device_source(const ModelSource& model, const Job& job);

}  // namespace macrostep::cuda
