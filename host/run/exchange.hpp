#pragma once

#include <functional>
#include <span>

#include "run/message.hpp"
#include "run/report.hpp"
#include "run/team.hpp"

namespace macrostep {

/// What rank 0 decides for all.
struct Plan {
  Scheme scheme;
  bool begins_explicitly;
  Backend backend;
  std::uint64_t shard;  ///< the members that a rank does in a row
  bool has_sink;
  std::size_t study;  ///< a hash, since each rank reads its own copy
};

/// What the ranks of a run tell each other. With no team there is one rank, and nothing to tell.
class Exchange {
 public:
  /// The job's heartbeat goes on while it waits.
  Exchange(Team* team, const Job& job) : team_(team), job_(job) {}

  std::uint64_t rank() const { return team_ != nullptr ? team_->rank : 0; }
  std::uint64_t ranks() const { return team_ != nullptr ? team_->size : 1; }

  void send_plan(const Plan& plan);
  Plan receive_plan();

  /// Adds a batch to the shard under way; its members' values only if `with_values`.
  void pack(const Outcome& outcome, std::span<const Moments> blocks, const Batch& batch,
            bool with_values);
  void send_shard();

  using Absorb = std::function<void(const Outcome&, std::span<const Moments>, const Batch&)>;
  void receive_shard(std::uint64_t from, const Absorb& absorb);

  /// Waits until all that was sent has been received.
  void finish();

 private:
  void wait_until(const std::function<bool()>& is_met) const;
  Message receive(std::uint64_t from);

  Team* team_;
  const Job& job_;
  Message shard_;
};

}  // namespace macrostep
