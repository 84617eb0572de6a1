#pragma once

#include <memory>

#include "cuda/device_source.hpp"
#include "cuda/resources.hpp"
#include "cuda/toolchain.hpp"

namespace macrostep::cuda {

/// The kernel of a job with one method. It is compiled and loaded when first needed.
class DeviceKernel {
 public:
  /// Throws RunError if one step would outlast the device's watchdog. The job and the device must
  /// outlive it.
  DeviceKernel(const Job& job, const Device& device, Toolchain toolchain);

  const DeviceSource& source() const { return source_; }
  /// A step is never split, so a larger batch could outlast a watchdog.
  std::size_t most_members() const;
  /// The device memory that loading it may yet take.
  std::size_t memory_to_come() const;

  /// Returns a Launch with no batch yet.
  kernel::Launch load();

  // These two come after `load`.
  /// It sets the slice's budget.
  void integrate(kernel::Launch launch, kernel::Slice slice, const Stream& stream) const;
  /// Counts the whole batch into `count` tallies.
  void tally(kernel::Launch launch, Tally* tallies, int count, const Stream& stream) const;

 private:
  struct Loaded {
    std::shared_ptr<const Module> module;
    Entry integrate;
    Entry tally;
    Mirror arguments;
  };

  const Job& job_;
  const Device& device_;
  Toolchain toolchain_;
  ModelSource model_;
  DeviceSource source_;
  KernelArguments arguments_;
  double seconds_;          ///< of a launch
  double evaluation_cost_;  ///< in operations, with its share of the rest of a step
  std::unique_ptr<Loaded> loaded_;
};

/// The launches of this process that took members up from their checkpoints.
std::uint64_t resumed_launches();

}  // namespace macrostep::cuda
