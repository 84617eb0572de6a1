#pragma once

#include <memory>

#include "cuda/device_source.hpp"
#include "cuda/nvrtc.hpp"
#include "cuda/resources.hpp"

namespace macrostep::cuda {

/// The kernel of a job with one method. It is compiled and loaded when first needed.
class DeviceKernel {
 public:
  /// Throws RunError if a member does not fit in a thread. The job and the device must outlive it.
  DeviceKernel(const Job& job, const Device& device, Target target);

  /// Per member.
  std::size_t checkpoint_bytes() const {
    return source_.checkpoint_words * sizeof(unsigned long long);
  }

  /// Returns a Launch with no batch yet.
  kernel::Launch load();
  /// After `load`. It sets the slice's budget.
  void enqueue(kernel::Launch launch, kernel::Slice slice, const Stream& stream) const;

 private:
  struct Loaded {
    Module module;
    Mirror arguments;
  };

  kernel::Index budget(kernel::Index threads) const;

  const Job& job_;
  const Device& device_;
  Target target_;
  ModelSource model_;
  DeviceSource source_;
  KernelArguments arguments_;
  std::unique_ptr<Loaded> loaded_;
};

}  // namespace macrostep::cuda
