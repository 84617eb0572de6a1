#include "cli/cluster.hpp"

#include <fmt/format.h>

#include <cstdlib>

#include "macrostep/errors.hpp"

namespace macrostep::cli {
namespace {

bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

int number_in(const char* variable) {
  const char* value = std::getenv(variable);
  return value == nullptr ? 0 : static_cast<int>(std::strtol(value, nullptr, 10));
}

}  // namespace

int launched_ranks() {
  if (number_in("MACROSTEP_INDEPENDENT") != 0) return 1;
  // From Open MPI's mpirun, and from MPICH's and Slurm's PMI.
  for (const char* size : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (is_set(size)) return number_in(size);
  }
  // Under `srun --pty` only the first task has the user's shell.
  return is_set("SLURM_PTY_PORT") ? 1 : number_in("SLURM_STEP_NUM_TASKS");
}

bool has_pmi() {
  return is_set("OMPI_COMM_WORLD_SIZE") || is_set("PMI_SIZE") || is_set("PMIX_RANK");
}

#if defined(MACROSTEP_HAS_MPI)
constexpr const char* kNoConnection = "MPI cannot connect them; use mpirun, or srun --mpi=pmix";
#else
constexpr const char* kNoConnection =
    "this macrostep has no MPI; build it from source with MPI installed";

std::unique_ptr<Cluster> Cluster::join() { return nullptr; }
#endif

void check_is_alone() {
  if (launched_ranks() <= 1) return;
  throw RunError(fmt::format(
      "each of the launcher's {} tasks would run the whole study, since {}. If each task has a "
      "study and an output of its own, set MACROSTEP_INDEPENDENT=1",
      launched_ranks(), kNoConnection));
}

}  // namespace macrostep::cli
