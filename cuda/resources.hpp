#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>

#include "cuda/driver.hpp"

// Owners of the driver's objects. All but Context need a current context, to the end of their life.
namespace macrostep::cuda {

/// Makes a device's primary context, which Thrust shares, current on this thread for a time.
class Context {
 public:
  explicit Context(const Device& device);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();
};

/// Bytes of the current device that are free, or kept from an earlier run.
std::size_t free_memory();

/// The driver keeps a frame of local memory for every thread that the device could hold. This is
/// the memory that it would take on top of that, for frames of this size.
std::size_t cost_of_frames(const Device& device, std::size_t frame_bytes);
/// Has it take that memory now, and not at a launch. Throws RunError, which says how much it is.
void reserve_frames(const Device& device, std::size_t frame_bytes);

/// Some memory and modules are kept for the next run on the device. This lets them go.
void release_kept();

/// Waits for its work when it goes, so declare it after the memory that the work uses.
class Stream {
 public:
  Stream();

  CUstream get() const { return stream_.get(); }
  bool is_idle() const;
  void synchronize() const;

 private:
  std::unique_ptr<CUstream_st, void (*)(CUstream)> stream_;
};

/// Device or pinned memory, which is kept for a later run if it is small.
class Allocation {
 public:
  enum class Kind { device, pinned };

  Allocation(Kind kind, std::size_t bytes);
  void* get() const { return address_.get(); }

 private:
  struct Release {
    Kind kind;
    std::size_t bytes;
    void operator()(void* address) const;
  };
  std::unique_ptr<void, Release> address_;
};

class DeviceMemory {
 public:
  explicit DeviceMemory(std::size_t bytes) : address_(Allocation::Kind::device, bytes) {}

  template <class T>
  T* as() const {
    return static_cast<T*>(address_.get());
  }
  CUdeviceptr pointer() const { return reinterpret_cast<CUdeviceptr>(address_.get()); }
  void clear(std::size_t bytes, const Stream& stream) const;
  /// Enqueues a copy to pinned memory.
  void download(std::size_t offset, std::size_t bytes, void* to, const Stream& stream) const;

 private:
  Allocation address_;
};

/// Device memory with a twin in pinned host memory, which lets copies overlap kernels.
class Mirror {
 public:
  /// Without `has_host_side` there is only the device's.
  explicit Mirror(std::size_t bytes, bool has_host_side = true)
      : device_(bytes), host_(Allocation::Kind::pinned, has_host_side ? bytes : 0) {}

  template <class T>
  T* host() const {
    return static_cast<T*>(host_.get());
  }
  const DeviceMemory& device() const { return device_; }

  /// Both only enqueue the copy.
  void upload(std::size_t bytes, const Stream& stream) const;
  void download(std::size_t bytes, const Stream& stream) const;

 private:
  DeviceMemory device_;
  Allocation host_;
};

/// A loaded cubin or PTX text.
class Module {
 public:
  explicit Module(const std::string& image);
  /// The module that an earlier run has kept under this key, or else a new one.
  static std::shared_ptr<const Module> kept(const std::string& key,
                                            const std::function<std::string()>& make_image);

  CUmodule get() const { return module_.get(); }

 private:
  std::unique_ptr<CUmod_st, void (*)(CUmodule)> module_;
};

/// A kernel of a module, which must outlive it.
class Entry {
 public:
  Entry(const Module& module, const char* name);

  /// Of local memory, for each thread.
  std::size_t frame_bytes() const;
  /// Enqueues at least `threads` threads, in blocks of the size that fills the device best.
  void launch(std::size_t threads, void** arguments, const Stream& stream) const;

 private:
  CUfunction function_ = nullptr;
  int blocks_to_fill_ = 0;
  int block_size_ = 0;
};

}  // namespace macrostep::cuda
