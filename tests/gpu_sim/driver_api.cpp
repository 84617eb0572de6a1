// The part of the driver API that macrostep calls.
#include <unistd.h>

#include <cstdio>
#include <cstring>

#include "driver_state.hpp"

using namespace gpu_sim;

extern "C" __attribute__((visibility("default"))) Control* gpu_sim_control() {
  return &state().control;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
CUresult cuInit(unsigned /*flags*/) {
  if (const int error = from_environment("GPU_SIM_FAIL_START", 0))
    return fail(static_cast<CUresult>(error), "the driver was told to fail");
  if (state().started_in == 0) state().started_in = getpid();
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
  if (state().started_in != getpid()) return fail(CUDA_ERROR_NOT_INITIALIZED, "not initialized");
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
      {CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, state().control.multiprocessors},
      {CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR, kThreadsPerMultiprocessor},
      {CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT, state().control.has_watchdog ? 1 : 0}};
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

CUresult cuCtxGetLimit(std::size_t* value, CUlimit limit) {
  *value = state().control.reserved_frame;
  return in_context(
      [&] { return limit == CU_LIMIT_STACK_SIZE ? CUDA_SUCCESS : CUDA_ERROR_UNSUPPORTED_LIMIT; });
}

CUresult cuCtxSetLimit(CUlimit limit, std::size_t value) {
  return in_context([&] {
    return limit == CU_LIMIT_STACK_SIZE ? reserve_frame(value) : CUDA_ERROR_UNSUPPORTED_LIMIT;
  });
}

CUresult cuMemGetInfo(std::size_t* free, std::size_t* total) {
  *total = state().control.memory_bytes;
  *free = *total - std::min(used_memory(), *total);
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
  *pointer = pointer_to(address);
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
                 [=] { std::memset(pointer_to(to), value, bytes); });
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
  stream->was_queried = false;
  try {
    for (const auto& work : std::exchange(stream->pending, {})) work();
  } catch (const Fault& fault) {
    return fail(CUDA_ERROR_ILLEGAL_ADDRESS, fault.what());
  }
  return CUDA_SUCCESS;
}

// Work takes as long as two queries.
CUresult cuStreamQuery(CUstream stream) {
  const bool is_busy = state().streams.contains(stream) && !stream->pending.empty() &&
                       !std::exchange(stream->was_queried, true);
  return is_busy ? CUDA_ERROR_NOT_READY : cuStreamSynchronize(stream);
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  return in_context([&] {
    try {
      *module = new CUmod_st{parse_ptx(static_cast<const char*>(image)), {}};
    } catch (const std::exception& error) {
      return fail(CUDA_ERROR_INVALID_PTX, error.what());
    }
    ++state().control.modules;
    return created();
  });
}

CUresult cuModuleUnload(CUmodule module) {
  delete module;
  return destroyed();
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  const Program& program = module->program;
  const auto found = program.function_index.find(name);
  if (found == program.function_index.end()) return fail(CUDA_ERROR_NOT_FOUND, "no such kernel");
  *function = &module->functions.emplace_back(
      CUfunc_st{{&program, &program.functions[found->second]}, name});
  return CUDA_SUCCESS;
}

CUresult cuFuncGetAttribute(int* value, CUfunction_attribute attribute, CUfunction function) {
  *value = static_cast<int>(stack_bytes(function->kernel));
  return attribute == CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES ? CUDA_SUCCESS : CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuOccupancyMaxPotentialBlockSize(int* blocks, int* block_size, CUfunction /*function*/,
                                          CUoccupancyB2DSize /*shared*/,
                                          std::size_t /*shared_bytes*/, int /*limit*/) {
  *blocks = state().control.multiprocessors;
  *block_size = 64;
  return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned grid_y, unsigned grid_z,
                        unsigned block_size, unsigned block_y, unsigned block_z,
                        unsigned shared_bytes, CUstream stream, void** parameters,
                        void** /*extra*/) {
  if (strikes(state().control.fail_launch))
    return fail(CUDA_ERROR_LAUNCH_FAILED, "the launch was told to fail");
  if (const CUresult result = reserve_frame(stack_bytes(function->kernel))) return result;
  Control& control = state().control;
  ++control.launches;
  const auto is_other_busy = [&](CUstream other) {
    return other != stream && !other->pending.empty();
  };
  control.launches_alone += std::ranges::any_of(state().streams, is_other_busy) ? 0 : 1;
  if (control.in_place_of_kernels != nullptr) {
    control.in_place_of_kernels(function->name, parameters);
    return CUDA_SUCCESS;
  }
  std::vector<std::string> arguments;
  for (const Variable& parameter : function->kernel.function->parameters) {
    arguments.emplace_back(static_cast<const char*>(parameters[arguments.size()]), parameter.bytes);
  }
  const bool is_valid = blocks > 0 && block_size > 0 && block_size <= 1024 &&
                        grid_y * grid_z * block_y * block_z == 1 && shared_bytes == 0;
  return enqueue(stream, is_valid, [=] {
    execute(function->kernel, blocks, block_size, arguments, state().device, state().control);
  });
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
