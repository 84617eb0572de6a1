#pragma once

#include <memory>
#include <string>

#include "run/team.hpp"

namespace macrostep::cli {

/// The ranks of an MPI job, and how they end together.
class Cluster : public Team {
 public:
  /// Null, with nothing of MPI started, unless a launcher has started several ranks.
  static std::unique_ptr<Cluster> join();

  /// Waits for all ranks, and leaves MPI.
  virtual void finish() = 0;
  /// Ends the job, with the message printed once: by rank 0, which `check` hands it to.
  [[noreturn]] virtual void fail(int exit_status, const std::string& message) = 0;
};

/// The number of ranks that a launcher says it has started; 1 without one.
int launched_ranks();

}  // namespace macrostep::cli
