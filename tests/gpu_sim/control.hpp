#pragma once

#include <cstdint>
#include <string_view>

// A test-only stand-in for the NVIDIA driver, which executes PTX on the host.
namespace gpu_sim {

/// What a test can tell the stand-in, and learn from it. In the environment, GPU_SIM_DEVICES sets
/// the number of devices, GPU_SIM_FAIL_START the error of cuInit, GPU_SIM_FAIL_LAUNCH the first
/// value of `fail_launch`, and GPU_SIM_TRACE has each device that is started named on standard
/// error.
struct Control {
  std::uint64_t memory_bytes = std::uint64_t{1} << 30U;
  int multiprocessors = 2;
  bool has_watchdog = true;
  std::uint64_t watchdog_instructions = UINT64_MAX;  ///< of one launch
  /// Each of these counts calls down, and acts on the one that brings it to 0.
  int fail_allocation = 0;
  int fail_launch = 0;
  int skip_synchronization = 0;
  /// If set, the device is idle: this is called for each launch, and no copy of over 1 MiB is made.
  void (*in_place_of_kernels)(std::string_view name, void** parameters) = nullptr;

  /// Of local memory, for every thread that the device could hold. It grows, and never shrinks.
  std::uint64_t reserved_frame = 1024;
  std::int64_t live_objects = 0;  ///< allocations, streams, modules and current contexts
  std::uint64_t allocations = 0;
  std::uint64_t most_pinned_bytes = 0;
  std::uint64_t modules = 0;
  std::uint64_t launches = 0;
  std::uint64_t launches_alone = 0;  ///< while no other stream had work
  std::uint64_t downloaded_bytes = 0;

  std::uint64_t instructions = 0;
  std::uint64_t longest_launch = 0;  ///< in instructions
  std::uint64_t float_instructions = 0;
  std::uint64_t float64_instructions = 0;  ///< comparisons and conversions too
  /// The lane slots that warps need at the least, if each instruction is issued as often as the
  /// warp's busiest thread executes it. `instructions` over this is the lane use.
  std::uint64_t lane_slots = 0;
};

constexpr const char* kControlSymbol = "gpu_sim_control";

}  // namespace gpu_sim
