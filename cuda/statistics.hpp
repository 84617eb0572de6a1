#pragma once

#include <cstddef>

#include "engine/moments.hpp"

namespace macrostep::cuda {

/// The results of a batch, in device memory.
struct DeviceBatch {
  std::size_t count;
  std::size_t rows;   ///< of the schema
  std::size_t block;  ///< members per block of the summary
  bool has_doubles;   ///< or else floats
  const void* values;
  const unsigned char* status;
  Moments* blocks;  ///< to be filled, as [block][row]
  void* stream;
};

/// Enqueues the sums of the blocks, by Thrust. It neither allocates nor waits. It starts the CUDA
/// runtime in the current context, and throws std::exception if that fails.
void summarize_with_thrust(const DeviceBatch& batch);

using Summarizer = void (*)(const DeviceBatch&);

}  // namespace macrostep::cuda
