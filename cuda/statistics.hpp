#pragma once

#include <cstddef>

#include "engine/moments.hpp"
#include "engine/tally.hpp"

namespace macrostep::cuda {

/// The results of a batch, in device memory.
struct DeviceBatch {
  std::size_t count;
  std::size_t rows;   ///< of the schema
  std::size_t block;  ///< members per block of the summary
  const double* values;
  const unsigned char* status;
  const unsigned long long* work;
  Moments* blocks;  ///< to be filled, as [block][row]
  void* stream;
};

/// Fills in the blocks' moments and counts statuses and work, by Thrust. It starts the CUDA runtime
/// in the current context, and throws std::exception if that fails.
Tally summarize_with_thrust(const DeviceBatch& batch);

using Summarizer = Tally (*)(const DeviceBatch&);

}  // namespace macrostep::cuda
