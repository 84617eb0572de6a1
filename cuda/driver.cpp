#include "cuda/driver.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <exception>

namespace macrostep::cuda {
namespace {

std::string error_text(const Driver& api, CUresult result) {
  const char* text = nullptr;
  if (api.cuGetErrorString(result, &text) != CUDA_SUCCESS || text == nullptr)
    text = "unknown error";
  return fmt::format("{} (CUDA error {})", text, static_cast<int>(result));
}

struct Started {
  const Driver* driver = nullptr;  // stays loaded until the process ends: it has threads of its own
  std::exception_ptr failure;
  pid_t process = getpid();
};

const Driver* start_driver() {
  SharedLibrary library("libcuda.so.1");
  if (!library) throw NoGpu("no NVIDIA driver was found (" + library.error() + ")");
  static const Driver* const kDriver = new Driver{std::move(library)};
  const CUresult result = kDriver->cuInit(0);
  if (result == CUDA_ERROR_NO_DEVICE) throw NoGpu("the NVIDIA driver reports no GPU");
  if (result != CUDA_SUCCESS)
    throw RunError("the NVIDIA driver does not start: " + error_text(*kDriver, result));
  return kDriver;
}

const Started& started() {
  static const Started kStarted = []() -> Started {
    try {
      return {start_driver()};
    } catch (const RunError&) {
      return {nullptr, std::current_exception()};
    }
  }();
  return kStarted;
}

}  // namespace

const Driver& driver() {
  if (started().failure) std::rethrow_exception(started().failure);
  return *started().driver;
}

void check(CUresult result, const char* doing) {
  if (result == CUDA_SUCCESS) return;
  const std::string message =
      fmt::format("the GPU failed while {}: {}", doing, error_text(driver(), result));
  if (result == CUDA_ERROR_OUT_OF_MEMORY) throw OutOfMemory(message);
  throw RunError(message);
}

int driver_version() {
  int version = 0;
  check(driver().cuDriverGetVersion(&version), "reading the driver's version");
  return version;
}

int Device::count() {
  int count = 0;
  const CUresult result = driver().cuDeviceGetCount(&count);
  if (result != CUDA_SUCCESS && started().process != getpid()) {
    throw RunError(
        "CUDA does not work in a process that was forked after it had started; in Python, use the "
        "start method 'spawn'");
  }
  check(result, "counting devices");
  return count;
}

Device Device::at(int index) {
  if (count() == 0) throw NoGpu("the NVIDIA driver reports no GPU");
  if (index < 0 || index >= count()) {
    throw InputError(
        fmt::format("there is no device {}; the GPUs here are 0 to {}", index, count() - 1));
  }
  const char* doing = "describing a device";
  CUdevice handle = 0;
  check(driver().cuDeviceGet(&handle, index), doing);
  std::array<char, 256> name{};
  check(driver().cuDeviceGetName(name.data(), name.size() - 1, handle), doing);
  const auto attribute = [&](CUdevice_attribute which) {
    int value = 0;
    check(driver().cuDeviceGetAttribute(&value, which, handle), doing);
    return value;
  };
  return {index,
          handle,
          name.data(),
          10 * attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR) +
              attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR),
          attribute(CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT),
          attribute(CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR),
          attribute(CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT) != 0};
}

}  // namespace macrostep::cuda
