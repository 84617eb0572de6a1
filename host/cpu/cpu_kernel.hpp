#pragma once

#include <memory>
#include <string>

#include "cpu/compiler.hpp"
#include "cpu/simd_level.hpp"
#include "engine/engine.hpp"
#include "jit/kernel_source.hpp"

namespace macrostep {

/// The source of a CPU kernel, and the members that it integrates side by side.
struct CpuSource {
  std::string text;
  std::size_t lanes;
};
CpuSource cpu_source(const ModelSource& model, const Job& job, const SimdLevel& level);

/// A job's kernel, compiled for this CPU and loaded.
class CpuKernel {
 public:
  CpuKernel(const Job& job, const Compiler& compiler, const SimdLevel& level);

  std::size_t lanes() const { return lanes_; }
  std::size_t stack_bytes() const { return stack_bytes_; }

  /// Integrates a batch whose varied values are filled in, unless `*stop` becomes nonzero: the
  /// `chosen` members, or all if that is empty.
  void integrate(BatchBuffer& batch, std::span<const unsigned> chosen, const int* stop) const;

  class Library;

 private:
  CpuKernel(const Job& job, const Compiler& compiler, const SimdLevel& level,
            const ModelSource& model);

  KernelArguments arguments_;
  std::shared_ptr<const Library> library_;
  std::size_t lanes_;
  std::size_t stack_bytes_;
};

}  // namespace macrostep
