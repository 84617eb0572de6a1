#pragma once

#include <cstddef>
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

/// Waits for its work when it goes, so declare it after the memory that the work uses.
class Stream {
 public:
  Stream();

  CUstream get() const { return stream_.get(); }
  void synchronize() const;

 private:
  std::unique_ptr<CUstream_st, void (*)(CUstream)> stream_;
};

class DeviceMemory {
 public:
  explicit DeviceMemory(std::size_t bytes);

  template <class T>
  T* as() const {
    return static_cast<T*>(address_.get());
  }
  CUdeviceptr pointer() const { return reinterpret_cast<CUdeviceptr>(address_.get()); }
  void clear(std::size_t bytes, const Stream& stream) const;

 private:
  std::unique_ptr<void, void (*)(void*)> address_;
};

/// Device memory with a twin in pinned host memory, which lets copies overlap kernels.
class Mirror {
 public:
  /// Without `has_host_side` there is only the device's.
  explicit Mirror(std::size_t bytes, bool has_host_side = true);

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
  std::unique_ptr<void, void (*)(void*)> host_;
};

/// A loaded cubin or PTX text with its one kernel.
class Module {
 public:
  Module(const std::string& image, const char* kernel);

  /// Enqueues at least `threads` threads, in blocks of the size that fills the device best.
  void launch(std::size_t threads, void** arguments, const Stream& stream) const;

 private:
  std::unique_ptr<CUmod_st, void (*)(CUmodule)> module_;
  CUfunction function_ = nullptr;
  int blocks_to_fill_ = 0;
  int block_size_ = 0;
};

}  // namespace macrostep::cuda
