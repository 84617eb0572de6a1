#pragma once

#include <deque>

#include "engine/engine.hpp"
#include "io/zarr_reader.hpp"
#include "io/zarr_writer.hpp"
#include "run/ladder.hpp"

namespace macrostep {

/// A rank's part of the ensemble: of the consecutive shards of `size` members, every `ranks`-th.
struct Shards {
  std::uint64_t size;  ///< whole segments of the store, if there is one
  std::uint64_t rank = 0;
  std::uint64_t ranks = 1;
};

/// A rank's way into a store that has been opened.
struct StoreAccess {
  /// What is needed of the members that the store has already.
  enum class Reuse { nothing, statuses, values };

  /// Throws RunError if this rank does not see the store.
  StoreAccess(const std::filesystem::path& store, const Job& job, Reuse reuse);

  Reuse reuse;
  StoreLayout layout;
  ZarrReader reader;
  ZarrWriter writer;
};

/// Delivers a rank's members in order, keeping the engine busy ahead of them. Those that the store
/// has are read from it. The others are settled, if the kernel has marked them, and written to it.
class Pipeline {
 public:
  struct Delivery {
    Finished finished;
    bool was_stored;
  };

  /// Replaces the engine by one that brings the members' values to the host.
  using Refit = std::function<Engine&()>;

  /// `store` may be null.
  Pipeline(const Job& job, Backend backend, Engine& engine, Refit refit, Shards shards,
           StoreAccess* store);

  /// Valid until the next call. With the last members of a shard, all of it is on the disk.
  Delivery next();

 private:
  struct Task {
    MemberRange members;
    bool is_stored;
  };

  Task plan();
  Task take_task();
  std::uint64_t end_of_shard(std::uint64_t member) const;

  const Job& job_;
  Engine* engine_;
  Refit refit_;
  Ladder ladder_;
  Shards shards_;
  StoreAccess* store_;
  std::uint64_t planned_;  ///< the next member without a task
  std::deque<Task> tasks_;
  std::size_t submitted_ = 0;  ///< of those tasks
  BatchBuffer stored_;
};

}  // namespace macrostep
