#pragma once

#include <deque>
#include <optional>

#include "engine/engine.hpp"
#include "io/layout.hpp"
#include "io/zarr_chunks.hpp"

namespace macrostep {

/// A rank's part of the ensemble: of the consecutive shards of `size` members, every `ranks`-th.
struct Shards {
  std::uint64_t size;  ///< a multiple of the chunk
  std::uint64_t rank = 0;
  std::uint64_t ranks = 1;
};

/// Delivers a rank's members in order, keeping the engine busy ahead of them. Chunks that the store
/// has are read from it, and the others are written to it.
class Pipeline {
 public:
  struct Delivery {
    Finished finished;
    bool was_stored;
  };

  /// What is needed of the chunks that the store has already.
  enum class Reuse { nothing, statuses, values };

  /// `store` may be null, if nothing is reused.
  Pipeline(const Job& job, Engine& engine, Shards shards, ZarrChunks* store, Reuse reuse);

  /// Valid until the next call.
  Delivery next();

 private:
  struct Task {
    MemberRange members;
    bool is_stored;
  };

  Task plan();
  bool is_stored(std::uint64_t member) const;

  const Job& job_;
  Engine& engine_;
  Layout layout_;
  Shards shards_;
  ZarrChunks* store_;
  Reuse reuse_;
  std::uint64_t planned_;  ///< the next member without a task
  std::deque<Task> tasks_;
  std::size_t submitted_ = 0;  ///< of those tasks
  BatchBuffer stored_;
};

}  // namespace macrostep
