#include "cuda/resources.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>
#include <mutex>

#include "kernel/launch.hpp"

// A release cannot fail in a way that the next checked call would not report, so none is checked.
namespace macrostep::cuda {
namespace {

constexpr std::size_t kMostBytesKept = std::size_t{64} << 20U;
constexpr std::size_t kMostModulesKept = 8;

struct Spare {
  Allocation::Kind kind;
  std::size_t bytes;
  void* address;

  void release() const {
    kind == Allocation::Kind::pinned ? driver().cuMemFreeHost(address)
                                     : driver().cuMemFree(reinterpret_cast<CUdeviceptr>(address));
  }
};

// What outlasts a run on a device. Making any of it takes far longer than a small run.
struct Kept {
  CUcontext context = nullptr;
  std::mutex mutex;
  std::deque<Spare> spares;  // the newest first, as the modules
  std::deque<std::pair<std::string, std::shared_ptr<const Module>>> modules;

  std::size_t spare_bytes(std::optional<Allocation::Kind> kind = std::nullopt) const {
    std::size_t bytes = 0;
    for (const Spare& spare : spares) bytes += !kind || spare.kind == kind ? spare.bytes : 0;
    return bytes;
  }

  void trim_spares(std::size_t bytes) {
    for (; spare_bytes() > bytes; spares.pop_back()) spares.back().release();
  }
};

thread_local std::vector<Kept*> current;  // as the driver's stack of contexts

// Never destroyed, since the driver may have gone by then.
Kept& kept_of(const Device& device) {
  static std::mutex mutex;
  static auto* const kAll = new std::map<CUdevice, Kept>;
  const std::lock_guard lock(mutex);
  Kept& kept = (*kAll)[device.handle];
  if (kept.context == nullptr)
    check(driver().cuDevicePrimaryCtxRetain(&kept.context, device.handle), "starting the device");
  return kept;
}

void* allocate(Allocation::Kind kind, std::size_t bytes) {
  Kept& kept = *current.back();
  const std::lock_guard lock(kept.mutex);
  const auto spare = std::ranges::find_if(
      kept.spares, [&](const Spare& own) { return own.kind == kind && own.bytes == bytes; });
  void* address = nullptr;
  if (spare != kept.spares.end()) {
    address = spare->address;
    kept.spares.erase(spare);
    return address;
  }
  const CUresult result =
      kind == Allocation::Kind::pinned
          ? driver().cuMemAllocHost(&address, bytes)
          : driver().cuMemAlloc(reinterpret_cast<CUdeviceptr*>(&address), bytes);
  if (result != CUDA_SUCCESS) kept.trim_spares(0);
  check(result,
        kind == Allocation::Kind::pinned ? "allocating pinned memory" : "allocating memory");
  return address;
}

}  // namespace

Context::Context(const Device& device) {
  Kept& kept = kept_of(device);
  check(driver().cuCtxPushCurrent(kept.context), "selecting the device");
  current.push_back(&kept);
}

Context::~Context() {
  current.pop_back();
  CUcontext popped = nullptr;
  driver().cuCtxPopCurrent(&popped);
}

std::size_t free_memory() {
  std::size_t free = 0;
  std::size_t total = 0;
  check(driver().cuMemGetInfo(&free, &total), "measuring free memory");
  const std::lock_guard lock(current.back()->mutex);
  return free + current.back()->spare_bytes(Allocation::Kind::device);
}

std::size_t cost_of_frames(const Device& device, std::size_t frame_bytes) {
  std::size_t reserved = 0;
  check(driver().cuCtxGetLimit(&reserved, CU_LIMIT_STACK_SIZE), "measuring local memory");
  return (std::max(frame_bytes, reserved) - reserved) * device.threads_per_multiprocessor *
         device.multiprocessors;
}

void reserve_frames(const Device& device, std::size_t frame_bytes) {
  const std::size_t cost = cost_of_frames(device, frame_bytes);
  if (cost == 0 || driver().cuCtxSetLimit(CU_LIMIT_STACK_SIZE, frame_bytes) == CUDA_SUCCESS) return;
  throw RunError(fmt::format(
      "the model does not fit on the GPU: its threads need {} MiB of local memory, and {} MiB are "
      "free; use --backend cpu",
      cost >> 20U, free_memory() >> 20U));
}

void release_kept() {
  const std::lock_guard lock(current.back()->mutex);
  current.back()->trim_spares(0);
  current.back()->modules.clear();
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

bool Stream::is_idle() const {
  const CUresult result = driver().cuStreamQuery(get());
  if (result != CUDA_ERROR_NOT_READY) check(result, "running the kernel");
  return result == CUDA_SUCCESS;
}

void Stream::synchronize() const {
  check(driver().cuStreamSynchronize(get()), "running the kernel");
}

Allocation::Allocation(Kind kind, std::size_t bytes)
    : address_(bytes == 0 ? nullptr : allocate(kind, bytes), {kind, bytes}) {}

void Allocation::Release::operator()(void* address) const {
  const Spare spare{kind, bytes, address};
  if (bytes > kMostBytesKept) return spare.release();
  const std::lock_guard lock(current.back()->mutex);
  current.back()->spares.push_front(spare);
  current.back()->trim_spares(kMostBytesKept);
}

void DeviceMemory::clear(std::size_t bytes, const Stream& stream) const {
  check(driver().cuMemsetD8Async(pointer(), 0, bytes, stream.get()), "clearing memory");
}

void DeviceMemory::download(std::size_t offset, std::size_t bytes, void* to,
                            const Stream& stream) const {
  if (bytes > 0)
    check(driver().cuMemcpyDtoHAsync(to, pointer() + offset, bytes, stream.get()),
          "copying from the device");
}

void Mirror::upload(std::size_t bytes, const Stream& stream) const {
  if (bytes > 0)
    check(driver().cuMemcpyHtoDAsync(device_.pointer(), host_.get(), bytes, stream.get()),
          "copying to the device");
}

void Mirror::download(std::size_t bytes, const Stream& stream) const {
  device_.download(0, bytes, host_.get(), stream);
}

Module::Module(const std::string& image)
    : module_(nullptr, [](CUmodule module) { driver().cuModuleUnload(module); }) {
  CUmodule module = nullptr;
  check(driver().cuModuleLoadData(&module, image.c_str()), "loading the kernel");
  module_.reset(module);
}

std::shared_ptr<const Module> Module::kept(const std::string& key,
                                           const std::function<std::string()>& make_image) {
  Kept& kept = *current.back();
  {
    const std::lock_guard lock(kept.mutex);
    for (const auto& [known, module] : kept.modules) {
      if (known == key) return module;
    }
  }
  auto module = std::make_shared<const Module>(make_image());
  const std::lock_guard lock(kept.mutex);
  kept.modules.emplace_front(key, module);
  if (kept.modules.size() > kMostModulesKept) kept.modules.pop_back();
  return module;
}

Entry::Entry(const Module& module, const char* name) {
  const char* doing = "loading the kernel";
  check(driver().cuModuleGetFunction(&function_, module.get(), name), doing);
  check(driver().cuOccupancyMaxPotentialBlockSize(&blocks_to_fill_, &block_size_, function_,
                                                  nullptr, 0, kernel::kLargestBlock),
        doing);
}

std::size_t Entry::frame_bytes() const {
  int bytes = 0;
  check(driver().cuFuncGetAttribute(&bytes, CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES, function_),
        "measuring local memory");
  return bytes;
}

void Entry::launch(std::size_t threads, void** arguments, const Stream& stream) const {
  using kernel::kWarp;
  // Too few threads to fill the device are spread over all of it, down to a warp per block.
  const std::size_t spread = (threads / std::max(blocks_to_fill_, 1) / kWarp + 1) * kWarp;
  const auto block = static_cast<unsigned>(std::min<std::size_t>(block_size_, spread));
  const auto blocks = static_cast<unsigned>((threads + block - 1) / block);
  check(driver().cuLaunchKernel(function_, blocks, 1, 1, block, 1, 1, 0, stream.get(), arguments,
                                nullptr),
        "launching the kernel");
}

}  // namespace macrostep::cuda
