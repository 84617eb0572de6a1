#pragma once

#include <cstdint>

// A test-only stand-in for the NVIDIA driver, which executes PTX on the host.
namespace gpu_sim {

/// What a test can tell the stand-in, and learn from it. In the environment, GPU_SIM_DEVICES sets
/// the number of devices, GPU_SIM_FAIL_LAUNCH the first value of `fail_launch`, and GPU_SIM_TRACE
/// has each device that is started named on standard error.
struct Control {
  std::uint64_t memory_bytes = std::uint64_t{1} << 30U;
  /// Each of these counts calls down, and acts on the one that brings it to 0.
  int fail_allocation = 0;
  int fail_launch = 0;
  int skip_synchronization = 0;

  std::int64_t live_objects = 0;  ///< allocations, streams, modules and current contexts
  std::uint64_t launches = 0;
  std::uint64_t downloaded_bytes = 0;
  std::uint64_t most_busy_streams = 0;

  std::uint64_t instructions = 0;
  std::uint64_t float_instructions = 0;
  /// The lane slots that warps need at the least, if each instruction is issued as often as the
  /// warp's busiest thread executes it. `instructions` over this is the lane use.
  std::uint64_t lane_slots = 0;
};

constexpr const char* kControlSymbol = "gpu_sim_control";

}  // namespace gpu_sim
