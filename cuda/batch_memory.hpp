#pragma once

#include <cstddef>

#include "cuda/resources.hpp"
#include "engine/engine.hpp"

namespace macrostep::cuda {

/// What a member of a batch needs, in bytes.
struct MemberSizes {
  std::size_t varied;
  std::size_t values;
  std::size_t chosen;
  std::size_t checkpoint;
  std::size_t workspace;
  std::size_t widened;  ///< of the host's copy of float32 values as doubles
  std::size_t rows;     ///< of the schema
  std::size_t block;    ///< members in a block of the summary; 0 if the device does not summarise
  bool downloads_values;

  /// For a batch of so many members.
  std::size_t moments(std::size_t members) const {
    return block == 0 ? 0 : (members + block - 1) / block * rows;
  }
  static std::size_t tallies(std::size_t members) { return members / 512 + 1; }

  std::size_t on_device() const;
  std::size_t on_host() const;
};

/// The memory and the stream of one batch under way.
struct BatchMemory {
  BatchMemory(const MemberSizes& sizes, std::size_t capacity);

  /// Enqueues the copy from `work`, for a batch of so many members.
  void download_doubts(std::size_t members) const;

  Mirror varied;
  Mirror values;
  Mirror status;
  Mirror chosen;
  Mirror blocks;
  Mirror tallies;
  DeviceMemory work;
  Allocation doubts;  ///< on the host, if the values are
  DeviceMemory checkpoint;
  DeviceMemory workspace;
  Stream stream;
};

}  // namespace macrostep::cuda
