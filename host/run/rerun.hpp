#pragma once

#include <functional>
#include <memory>
#include <span>

#include "engine/engine.hpp"
#include "macrostep/run.hpp"
#include "reference/trajectory.hpp"

namespace macrostep {

/// The status and the results of member `i` of a batch.
Trajectory trajectory_of(const Batch& batch, std::size_t i, const Schema& schema);

/// Solves some members of a job once more, on its back end, with other settings of its method.
class Rerun {
 public:
  Rerun(const Job& job, Backend backend, const Method& method, Precision precision);

  /// Gives `take` each member's place in the list and its solution, in order. That has the states
  /// at the saved times, whether the study keeps them or not.
  void solve(std::span<const std::uint64_t> members,
             const std::function<void(std::size_t, Trajectory)>& take);
  Trajectory solve(std::uint64_t member);

 private:
  Trajectory unpack(const Finished& finished, std::size_t i) const;

  const Schema& schema_;
  Problem problem_;  ///< keeps the other states too, which takes no other kernel
  std::unique_ptr<Engine> engine_;
};

}  // namespace macrostep
