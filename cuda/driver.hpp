#pragma once

#include <cuda.h>

#include <string>

#include "cuda/backend.hpp"
#include "cuda/symbols.hpp"

namespace macrostep::cuda {

struct Driver {
  SharedLibrary library;
  MACROSTEP_IMPORT(cuInit);
  MACROSTEP_IMPORT(cuDriverGetVersion);
  MACROSTEP_IMPORT(cuGetErrorString);
  MACROSTEP_IMPORT(cuDeviceGetCount);
  MACROSTEP_IMPORT(cuDeviceGet);
  MACROSTEP_IMPORT(cuDeviceGetName);
  MACROSTEP_IMPORT(cuDeviceGetAttribute);
  MACROSTEP_IMPORT(cuDevicePrimaryCtxRetain);
  MACROSTEP_IMPORT(cuCtxPushCurrent);
  MACROSTEP_IMPORT(cuCtxPopCurrent);
  MACROSTEP_IMPORT(cuCtxGetLimit);
  MACROSTEP_IMPORT(cuCtxSetLimit);
  MACROSTEP_IMPORT(cuMemGetInfo);
  MACROSTEP_IMPORT(cuMemAlloc);
  MACROSTEP_IMPORT(cuMemFree);
  MACROSTEP_IMPORT(cuMemAllocHost);
  MACROSTEP_IMPORT(cuMemFreeHost);
  MACROSTEP_IMPORT(cuMemcpyHtoDAsync);
  MACROSTEP_IMPORT(cuMemcpyDtoHAsync);
  MACROSTEP_IMPORT(cuMemsetD8Async);
  MACROSTEP_IMPORT(cuStreamCreate);
  MACROSTEP_IMPORT(cuStreamDestroy);
  MACROSTEP_IMPORT(cuStreamQuery);
  MACROSTEP_IMPORT(cuStreamSynchronize);
  MACROSTEP_IMPORT(cuModuleLoadData);
  MACROSTEP_IMPORT(cuModuleUnload);
  MACROSTEP_IMPORT(cuModuleGetFunction);
  MACROSTEP_IMPORT(cuFuncGetAttribute);
  MACROSTEP_IMPORT(cuOccupancyMaxPotentialBlockSize);
  MACROSTEP_IMPORT(cuLaunchKernel);
};

/// Loaded and initialised once. Throws NoGpu or RunError, which say what is wrong.
const Driver& driver();

class OutOfMemory : public RunError {
 public:
  using RunError::RunError;
};

/// Throws OutOfMemory or RunError unless the call succeeded.
void check(CUresult result, const char* doing);

int driver_version();  ///< 13000 for CUDA 13.0

struct Device {
  int index;
  CUdevice handle;
  std::string name;
  int architecture;  ///< such as 86 for compute capability 8.6
  int multiprocessors;
  int threads_per_multiprocessor;  ///< the most that are resident
  bool has_watchdog;

  static int count();
  static Device at(int index);
};

}  // namespace macrostep::cuda
