#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "jit/model_source.hpp"
#include "kernel/launch.hpp"
#include "macrostep/sink.hpp"

namespace macrostep {

struct EmbeddedFile {
  const char* name;
  const char* text;
};

/// kernel/*.hpp and the GPU's headers, as they were when macrostep was built.
std::span<const EmbeddedFile> kernel_headers();

/// What a back end puts around the model and the stepper.
struct Frame {
  std::string number_type;  ///< the lines that define Real
  std::string entry;        ///< the lines that define the entry point
  bool unroll_states;
  bool inline_model;
  bool inline_stages;
};

/// A whole translation unit, which includes kernel headers only.
std::string kernel_source(const ModelSource& model, Scheme scheme, Precision precision,
                          const Frame& frame);

/// The arguments of a kernel that are the same for every batch, in one block of memory.
class KernelArguments {
 public:
  KernelArguments(const Problem& problem, const ModelSource& model, Precision precision,
                  bool hands_over = false);

  const std::string& bytes() const { return bytes_; }
  /// A Launch with no batch yet, for a copy of `bytes` at `address`.
  kernel::Launch launch_at(const void* address) const;

 private:
  std::string bytes_;
  kernel::Launch launch_{};
  std::size_t elapsed_at_;
  std::size_t times_at_;
  std::size_t windows_at_;
  std::size_t columns_at_;
  std::size_t tables_at_;
  std::size_t noise_keys_at_;
  std::size_t shared_scalars_at_;
  std::size_t method_scalars_at_;
};

}  // namespace macrostep
