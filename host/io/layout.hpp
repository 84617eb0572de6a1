#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "engine/engine.hpp"

namespace macrostep {

/// The fixed ranges of members in which results are summed and dealt to ranks. They follow from the
/// study alone, so that no summary depends on batches, threads or ranks.
struct Layout {
  explicit Layout(const Problem& problem) : members(problem.ensemble.size()) {
    const std::uint64_t fitting =
        (std::uint64_t{1} << 20U) / std::max<std::size_t>(problem.schema.rows(), 1);
    const std::uint64_t usual = std::clamp<std::uint64_t>(members / 16, 16, 65536);
    portion = std::bit_floor(std::clamp<std::uint64_t>(fitting, 1, usual));
    block = std::min<std::uint64_t>(portion, 256);
  }

  std::uint64_t members;
  std::uint64_t portion;  ///< the least that a rank takes at a time, and a chunk in format 1
  std::uint64_t block;    ///< members summed in one pass, before blocks are merged in order
};

}  // namespace macrostep
