// The part of the driver API that macrostep calls. Work is put off until a synchronisation of its
// own stream requires it, so that a missing one leaves poison where results should be.
#pragma GCC visibility push(default)
#include <cuda.h>
#pragma GCC visibility pop

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <list>
#include <set>
#include <utility>

#include "executor.hpp"

struct CUctx_st {};
struct CUstream_st {
  std::vector<std::function<void()>> pending;
};
struct CUfunc_st {
  gpu_sim::Kernel kernel;
};
struct CUmod_st {
  gpu_sim::Program program;
  std::list<CUfunc_st> functions;
};

namespace {

constexpr int kMostDevices = 8;
constexpr int kLargestBlock = 1024;
constexpr int kBlockSize = 64;
constexpr int kMultiprocessors = 2;

int from_environment(const char* name, int otherwise) {
  const char* value = std::getenv(name);
  return value == nullptr ? otherwise : static_cast<int>(std::strtol(value, nullptr, 10));
}

struct State {
  gpu_sim::Control control{.fail_launch = from_environment("GPU_SIM_FAIL_LAUNCH", 0)};
  int devices = std::min(from_environment("GPU_SIM_DEVICES", 1), kMostDevices);
  CUctx_st contexts[kMostDevices];
  gpu_sim::Heap device;
  gpu_sim::Heap pinned;
  std::set<CUstream> streams;
  std::string last_error;
};

State& state() {
  static State instance;
  return instance;
}

thread_local std::vector<CUcontext> current_contexts;

bool strikes(int& countdown) { return countdown > 0 && --countdown == 0; }

CUresult fail(CUresult result, std::string cause) {
  state().last_error = std::move(cause);
  return result;
}

template <class Action>
CUresult in_context(Action action) {
  return current_contexts.empty() ? fail(CUDA_ERROR_INVALID_CONTEXT, "no context is current")
                                  : action();
}

CUresult created() {
  ++state().control.live_objects;
  return CUDA_SUCCESS;
}

CUresult destroyed(bool existed = true) {
  if (!existed) return fail(CUDA_ERROR_INVALID_VALUE, "no such object");
  --state().control.live_objects;
  return CUDA_SUCCESS;
}

CUresult enqueue(CUstream stream, bool is_valid, std::function<void()> work) {
  return in_context([&] {
    if (!is_valid || !state().streams.contains(stream))
      return fail(CUDA_ERROR_INVALID_VALUE, "out of bounds, not pinned, or no stream");
    stream->pending.push_back(std::move(work));
    const std::uint64_t busy = std::count_if(state().streams.begin(), state().streams.end(),
                                             [](CUstream s) { return !s->pending.empty(); });
    state().control.most_busy_streams = std::max(state().control.most_busy_streams, busy);
    return CUDA_SUCCESS;
  });
}

// The ranges are checked again when the copy runs, in case one has been freed meanwhile.
CUresult copy(std::uint64_t to, const gpu_sim::Heap& to_heap, std::uint64_t from,
              const gpu_sim::Heap& from_heap, std::size_t bytes, CUstream stream) {
  const auto is_valid = [=, &to_heap, &from_heap] {
    return to_heap.holds(to, bytes) && from_heap.holds(from, bytes);
  };
  return enqueue(stream, is_valid(), [=] {
    if (!is_valid()) throw gpu_sim::Fault("memory was freed before its copy ran");
    std::memcpy(gpu_sim::pointer_to(to), gpu_sim::pointer_to(from), bytes);
  });
}

CUresult allocate(gpu_sim::Heap& heap, std::size_t bytes, std::uint64_t& address) {
  return in_context([&] {
    if (bytes == 0) return fail(CUDA_ERROR_INVALID_VALUE, "an allocation of no bytes");
    if (strikes(state().control.fail_allocation) ||
        heap.used() + bytes > state().control.memory_bytes) {
      return fail(CUDA_ERROR_OUT_OF_MEMORY, "out of memory");
    }
    address = heap.allocate(bytes);
    return created();
  });
}

}  // namespace

extern "C" __attribute__((visibility("default"))) gpu_sim::Control* gpu_sim_control() {
  return &state().control;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
CUresult cuInit(unsigned /*flags*/) {
  return state().devices > 0 ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

// NVRTC and the CUDA runtime ask for the driver's private interfaces, of which there are none here.
CUresult cuGetExportTable(const void** /*table*/, const CUuuid* /*id*/) {
  return CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuDriverGetVersion(int* version) {
  *version = 99000;
  return CUDA_SUCCESS;
}

CUresult cuGetErrorString(CUresult /*error*/, const char** text) {
  *text = state().last_error.c_str();
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int* count) {
  *count = state().devices;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice* device, int index) {
  *device = index;
  return index >= 0 && index < state().devices ? CUDA_SUCCESS
                                               : fail(CUDA_ERROR_INVALID_DEVICE, "no such device");
}

CUresult cuDeviceGetName(char* name, int length, CUdevice /*device*/) {
  std::snprintf(name, length, "simulated PTX, not a GPU");
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice /*device*/) {
  // Newer than any NVRTC, so that it is given PTX.
  const std::map<CUdevice_attribute, int> values{
      {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, 99},
      {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, 0},
      {CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, kMultiprocessors},
      {CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT, 1}};
  if (!values.contains(attribute)) return fail(CUDA_ERROR_NOT_SUPPORTED, "unknown attribute");
  *value = values.at(attribute);
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
  if (std::getenv("GPU_SIM_TRACE") != nullptr)
    std::fprintf(stderr, "gpu-sim: device %d started\n", device);
  *context = &state().contexts[device];
  return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext context) {
  current_contexts.push_back(context);
  return created();
}

CUresult cuCtxPopCurrent(CUcontext* context) {
  return in_context([&] {
    *context = current_contexts.back();
    current_contexts.pop_back();
    return destroyed();
  });
}

CUresult cuMemGetInfo(std::size_t* free, std::size_t* total) {
  *total = state().control.memory_bytes;
  *free = *total - std::min(state().device.used(), *total);
  return in_context([] { return CUDA_SUCCESS; });
}

CUresult cuMemAlloc(CUdeviceptr* pointer, std::size_t bytes) {
  std::uint64_t address = 0;
  const CUresult result = allocate(state().device, bytes, address);
  *pointer = address;
  return result;
}

CUresult cuMemAllocHost(void** pointer, std::size_t bytes) {
  std::uint64_t address = 0;
  const CUresult result = allocate(state().pinned, bytes, address);
  *pointer = gpu_sim::pointer_to(address);
  return result;
}

CUresult cuMemFree(CUdeviceptr pointer) {
  return in_context([&] { return destroyed(state().device.release(pointer)); });
}

CUresult cuMemFreeHost(void* pointer) {
  return in_context(
      [&] { return destroyed(state().pinned.release(reinterpret_cast<std::uint64_t>(pointer))); });
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, std::size_t bytes, CUstream stream) {
  return copy(to, state().device, reinterpret_cast<std::uint64_t>(from), state().pinned, bytes,
              stream);
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, std::size_t bytes, CUstream stream) {
  state().control.downloaded_bytes += bytes;
  return copy(reinterpret_cast<std::uint64_t>(to), state().pinned, from, state().device, bytes,
              stream);
}

CUresult cuMemsetD8Async(CUdeviceptr to, unsigned char value, std::size_t bytes, CUstream stream) {
  return enqueue(stream, state().device.holds(to, bytes),
                 [=] { std::memset(gpu_sim::pointer_to(to), value, bytes); });
}

CUresult cuStreamCreate(CUstream* stream, unsigned /*flags*/) {
  return in_context([&] {
    *stream = *state().streams.insert(new CUstream_st).first;
    return created();
  });
}

CUresult cuStreamDestroy(CUstream stream) {
  const bool existed = state().streams.erase(stream) == 1;
  if (existed) delete stream;
  return destroyed(existed);
}

CUresult cuStreamSynchronize(CUstream stream) {
  if (!state().streams.contains(stream)) return fail(CUDA_ERROR_INVALID_HANDLE, "no such stream");
  if (strikes(state().control.skip_synchronization)) return CUDA_SUCCESS;
  try {
    for (const auto& work : std::exchange(stream->pending, {})) work();
  } catch (const gpu_sim::Fault& fault) {
    return fail(CUDA_ERROR_ILLEGAL_ADDRESS, fault.what());
  }
  return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  return in_context([&] {
    try {
      *module = new CUmod_st{gpu_sim::parse_ptx(static_cast<const char*>(image)), {}};
    } catch (const std::exception& error) {
      return fail(CUDA_ERROR_INVALID_PTX, error.what());
    }
    return created();
  });
}

CUresult cuModuleUnload(CUmodule module) {
  delete module;
  return destroyed();
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  const gpu_sim::Program& program = module->program;
  const auto found = program.function_index.find(name);
  if (found == program.function_index.end()) return fail(CUDA_ERROR_NOT_FOUND, "no such kernel");
  *function =
      &module->functions.emplace_back(CUfunc_st{{&program, &program.functions[found->second]}});
  return CUDA_SUCCESS;
}

CUresult cuOccupancyMaxPotentialBlockSize(int* blocks, int* block_size, CUfunction /*function*/,
                                          CUoccupancyB2DSize /*shared*/,
                                          std::size_t /*shared_bytes*/, int /*limit*/) {
  *blocks = kMultiprocessors;
  *block_size = kBlockSize;
  return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned grid_y, unsigned grid_z,
                        unsigned block_size, unsigned block_y, unsigned block_z,
                        unsigned shared_bytes, CUstream stream, void** parameters,
                        void** /*extra*/) {
  if (strikes(state().control.fail_launch))
    return fail(CUDA_ERROR_LAUNCH_FAILED, "the launch was told to fail");
  ++state().control.launches;
  std::vector<std::string> arguments;
  for (const gpu_sim::Variable& parameter : function->kernel.function->parameters) {
    arguments.emplace_back(static_cast<const char*>(parameters[arguments.size()]), parameter.bytes);
  }
  const bool is_valid = blocks > 0 && block_size > 0 && block_size <= kLargestBlock &&
                        grid_y * grid_z * block_y * block_z == 1 && shared_bytes == 0;
  return enqueue(stream, is_valid, [=] {
    gpu_sim::execute(function->kernel, blocks, block_size, arguments, state().device,
                     state().control);
  });
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
