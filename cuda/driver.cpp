#include "cuda/driver.hpp"

#include <fmt/core.h>

#include <array>
#include <variant>

namespace macrostep::cuda {
namespace {

std::string error_text(const Driver& api, CUresult result) {
  const char* text = nullptr;
  if (api.cuGetErrorString(result, &text) != CUDA_SUCCESS || text == nullptr)
    text = "unknown error";
  return fmt::format("{} (CUDA error {})", text, static_cast<int>(result));
}

// The driver stays loaded until the process ends: it has threads of its own.
std::variant<const Driver*, std::string> load() {
  SharedLibrary library("libcuda.so.1");
  if (!library) return "no NVIDIA driver was found (" + library.error() + ")";
  try {
    static const Driver* const kDriver = new Driver{std::move(library)};
    const CUresult result = kDriver->cuInit(0);
    if (result == CUDA_SUCCESS) return kDriver;
    if (result == CUDA_ERROR_NO_DEVICE) return "the NVIDIA driver reports no GPU";
    return "the NVIDIA driver does not start: " + error_text(*kDriver, result);
  } catch (const RunError& error) {
    return error.what();
  }
}

}  // namespace

const Driver& driver() {
  static const std::variant<const Driver*, std::string> kLoaded = load();
  if (const auto* absence = std::get_if<std::string>(&kLoaded)) throw RunError(*absence);
  return *std::get<const Driver*>(kLoaded);
}

void check(CUresult result, const char* doing) {
  if (result == CUDA_SUCCESS) return;
  const std::string message =
      fmt::format("the GPU failed while {}: {}", doing, error_text(driver(), result));
  if (result == CUDA_ERROR_OUT_OF_MEMORY) throw OutOfMemory(message);
  throw RunError(message);
}

int Device::count() {
  int count = 0;
  check(driver().cuDeviceGetCount(&count), "counting devices");
  return count;
}

Device Device::at(int index) {
  if (count() == 0) throw RunError("the NVIDIA driver reports no GPU");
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
          attribute(CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT) != 0};
}

}  // namespace macrostep::cuda
