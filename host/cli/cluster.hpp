#pragma once

#include <memory>
#include <string>

#include "run/team.hpp"

namespace macrostep::cli {

/// The ranks of an MPI job, and how they end together.
class Cluster : public Team {
 public:
  /// Null unless a launcher has started several ranks that MPI can connect. Without a launcher
  /// nothing of MPI starts.
  static std::unique_ptr<Cluster> join();

  /// Waits for all ranks, and leaves MPI.
  virtual void finish() = 0;
  /// Ends the job, with the message printed once: by rank 0, which `check` hands it to.
  [[noreturn]] virtual void fail(int exit_status, const std::string& message) = 0;
};

/// The number of tasks that a launcher says it has started; 1 without one, or if the user has
/// declared them independent.
int launched_ranks();
/// Whether it offers MPI any way to connect them.
bool has_pmi();

/// For a process with no Cluster. Throws RunError if it is one of several that would all do the
/// same work.
void check_is_alone();

}  // namespace macrostep::cli
