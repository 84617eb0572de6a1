#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "engine/engine.hpp"

namespace macrostep {

/// The fixed ranges of members in which results are stored and summed. They follow from the study
/// alone, so that no result depends on batches, threads or ranks. Stores of format 1 rely on them.
struct Layout {
  explicit Layout(const Problem& problem) : members(problem.ensemble.size()) {
    const std::uint64_t fitting =
        (std::uint64_t{1} << 20U) / std::max<std::size_t>(problem.schema.rows(), 1);
    const std::uint64_t usual = std::clamp<std::uint64_t>(members / 16, 16, 65536);
    chunk = std::bit_floor(std::clamp<std::uint64_t>(fitting, 1, usual));
    block = std::min<std::uint64_t>(chunk, 256);
  }

  std::uint64_t members;
  std::uint64_t chunk;  ///< members in a Zarr chunk
  std::uint64_t block;  ///< members summed in one pass, before blocks are merged in order

  /// The chunk that begins at `first`.
  MemberRange chunk_at(std::uint64_t first) const {
    return {first, std::min(chunk, members - first)};
  }
};

}  // namespace macrostep
