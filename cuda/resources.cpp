#include "cuda/resources.hpp"

#include <algorithm>
#include <map>
#include <mutex>

// A release cannot fail in a way that the next checked call would not report, so none is checked.
namespace macrostep::cuda {
namespace {

constexpr std::size_t kWarp = 32;

// Retained for the life of the process: making a context takes far longer than a small run.
CUcontext primary_context(const Device& device) {
  static std::mutex mutex;
  static std::map<CUdevice, CUcontext> contexts;
  const std::lock_guard lock(mutex);
  CUcontext& context = contexts[device.handle];
  if (context == nullptr)
    check(driver().cuDevicePrimaryCtxRetain(&context, device.handle), "starting the device");
  return context;
}

}  // namespace

Context::Context(const Device& device) {
  check(driver().cuCtxPushCurrent(primary_context(device)), "selecting the device");
}

Context::~Context() {
  CUcontext popped = nullptr;
  driver().cuCtxPopCurrent(&popped);
}

Stream::Stream()
    : stream_(nullptr, [](CUstream stream) {
        driver().cuStreamSynchronize(stream);
        driver().cuStreamDestroy(stream);
      }) {
  CUstream stream = nullptr;
  check(driver().cuStreamCreate(&stream, CU_STREAM_NON_BLOCKING), "making a stream");
  stream_.reset(stream);
}

void Stream::synchronize() const {
  check(driver().cuStreamSynchronize(get()), "running the kernel");
}

DeviceMemory::DeviceMemory(std::size_t bytes)
    : address_(nullptr,
               [](void* address) { driver().cuMemFree(reinterpret_cast<CUdeviceptr>(address)); }) {
  CUdeviceptr address = 0;
  if (bytes > 0) check(driver().cuMemAlloc(&address, bytes), "allocating memory");
  address_.reset(reinterpret_cast<void*>(address));  // NOLINT(performance-no-int-to-ptr)
}

void DeviceMemory::clear(std::size_t bytes, const Stream& stream) const {
  check(driver().cuMemsetD8Async(pointer(), 0, bytes, stream.get()), "clearing memory");
}

Mirror::Mirror(std::size_t bytes, bool has_host_side)
    : device_(bytes), host_(nullptr, [](void* address) { driver().cuMemFreeHost(address); }) {
  void* address = nullptr;
  if (bytes > 0 && has_host_side)
    check(driver().cuMemAllocHost(&address, bytes), "allocating pinned memory");
  host_.reset(address);
}

void Mirror::upload(std::size_t bytes, const Stream& stream) const {
  if (bytes > 0)
    check(driver().cuMemcpyHtoDAsync(device_.pointer(), host_.get(), bytes, stream.get()),
          "copying to the device");
}

void Mirror::download(std::size_t bytes, const Stream& stream) const {
  if (bytes > 0)
    check(driver().cuMemcpyDtoHAsync(host_.get(), device_.pointer(), bytes, stream.get()),
          "copying from the device");
}

Module::Module(const std::string& image, const char* kernel)
    : module_(nullptr, [](CUmodule module) { driver().cuModuleUnload(module); }) {
  const char* doing = "loading the kernel";
  CUmodule module = nullptr;
  check(driver().cuModuleLoadData(&module, image.c_str()), doing);
  module_.reset(module);
  check(driver().cuModuleGetFunction(&function_, module, kernel), doing);
  // A block lasts as long as its slowest member, so smaller ones leave less of the device idle.
  constexpr int kLargestBlock = 256;
  check(driver().cuOccupancyMaxPotentialBlockSize(&blocks_to_fill_, &block_size_, function_,
                                                  nullptr, 0, kLargestBlock),
        doing);
}

void Module::launch(std::size_t threads, void** arguments, const Stream& stream) const {
  // Too few threads to fill the device are spread over all of it, down to a warp per block.
  const std::size_t spread = (threads / std::max(blocks_to_fill_, 1) / kWarp + 1) * kWarp;
  const auto block = static_cast<unsigned>(std::min<std::size_t>(block_size_, spread));
  const auto blocks = static_cast<unsigned>((threads + block - 1) / block);
  check(driver().cuLaunchKernel(function_, blocks, 1, 1, block, 1, 1, 0, stream.get(), arguments,
                                nullptr),
        "launching the kernel");
}

}  // namespace macrostep::cuda
