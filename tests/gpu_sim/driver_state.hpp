#pragma once

#pragma GCC visibility push(default)
#include <cuda.h>
#pragma GCC visibility pop
#include <sys/types.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <list>
#include <set>
#include <utility>

#include "executor.hpp"

// The driver's objects and rules. Work is put off until its own stream is waited for, so that a
// missing wait leaves poison where results should be.
struct CUctx_st {};
struct CUstream_st {
  std::vector<std::function<void()>> pending;
  bool was_queried = false;  // since it was last idle
};
struct CUfunc_st {
  gpu_sim::Kernel kernel;
  std::string name;
};
struct CUmod_st {
  gpu_sim::Program program;
  std::list<CUfunc_st> functions;
};

namespace gpu_sim {

constexpr int kMostDevices = 8;
constexpr int kThreadsPerMultiprocessor = 2048;

inline int from_environment(const char* name, int otherwise) {
  const char* value = std::getenv(name);
  return value == nullptr ? otherwise : static_cast<int>(std::strtol(value, nullptr, 10));
}

struct State {
  Control control{.fail_launch = from_environment("GPU_SIM_FAIL_LAUNCH", 0)};
  int devices = std::min(from_environment("GPU_SIM_DEVICES", 1), kMostDevices);
  pid_t started_in = 0;
  CUctx_st contexts[kMostDevices];
  Heap device;
  Heap pinned;
  std::set<CUstream> streams;
  std::string last_error;
};

inline State& state() {
  static State instance;
  return instance;
}

inline thread_local std::vector<CUcontext> current_contexts;

inline bool strikes(int& countdown) { return countdown > 0 && --countdown == 0; }

inline CUresult fail(CUresult result, std::string cause) {
  state().last_error = std::move(cause);
  return result;
}

template <class Action>
CUresult in_context(Action action) {
  return current_contexts.empty() ? fail(CUDA_ERROR_INVALID_CONTEXT, "no context is current")
                                  : action();
}

inline CUresult created() {
  ++state().control.live_objects;
  return CUDA_SUCCESS;
}

inline CUresult destroyed(bool existed = true) {
  if (!existed) return fail(CUDA_ERROR_INVALID_VALUE, "no such object");
  --state().control.live_objects;
  return CUDA_SUCCESS;
}

inline CUresult enqueue(CUstream stream, bool is_valid, std::function<void()> work) {
  return in_context([&] {
    if (!is_valid || !state().streams.contains(stream))
      return fail(CUDA_ERROR_INVALID_VALUE, "out of bounds, not pinned, or no stream");
    stream->pending.push_back(std::move(work));
    return CUDA_SUCCESS;
  });
}

// The ranges are checked again when the copy runs, in case one has been freed meanwhile.
inline CUresult copy(std::uint64_t to, const Heap& to_heap, std::uint64_t from,
                     const Heap& from_heap, std::size_t bytes, CUstream stream) {
  const auto is_valid = [=, &to_heap, &from_heap] {
    return to_heap.holds(to, bytes) && from_heap.holds(from, bytes);
  };
  return enqueue(stream, is_valid(), [=] {
    if (!is_valid()) throw Fault("memory was freed before its copy ran");
    if (state().control.in_place_of_kernels == nullptr || bytes <= std::size_t{1} << 20U)
      std::memcpy(pointer_to(to), pointer_to(from), bytes);
  });
}

// With frames of this size. The frames of a new context count as its own overhead.
inline std::uint64_t used_memory(std::uint64_t frame = state().control.reserved_frame) {
  return state().device.used() + (frame - Control().reserved_frame) * kThreadsPerMultiprocessor *
                                     state().control.multiprocessors;
}

inline CUresult reserve_frame(std::uint64_t bytes) {
  Control& control = state().control;
  if (bytes <= control.reserved_frame) return CUDA_SUCCESS;
  if (used_memory(bytes) > control.memory_bytes)
    return fail(CUDA_ERROR_OUT_OF_MEMORY, "out of memory");
  control.reserved_frame = bytes;
  return CUDA_SUCCESS;
}

inline CUresult allocate(Heap& heap, std::size_t bytes, std::uint64_t& address) {
  Control& control = state().control;
  return in_context([&] {
    if (bytes == 0) return fail(CUDA_ERROR_INVALID_VALUE, "an allocation of no bytes");
    if (strikes(control.fail_allocation) ||
        (&heap == &state().device && used_memory() + bytes > control.memory_bytes)) {
      return fail(CUDA_ERROR_OUT_OF_MEMORY, "out of memory");
    }
    address = heap.allocate(bytes);
    ++control.allocations;
    control.most_pinned_bytes = std::max(control.most_pinned_bytes, state().pinned.used());
    return created();
  });
}

}  // namespace gpu_sim
