#include "cli/cluster.hpp"

#include <cstdlib>

#include "macrostep/errors.hpp"

namespace macrostep::cli {

int launched_ranks() {
  // From Open MPI's mpirun, from MPICH's and Slurm's PMI, and from srun with PMIx.
  const char* by_pmix =
      std::getenv("PMIX_RANK") != nullptr ? std::getenv("SLURM_STEP_NUM_TASKS") : nullptr;
  for (const char* size : {static_cast<const char*>(std::getenv("OMPI_COMM_WORLD_SIZE")),
                           static_cast<const char*>(std::getenv("PMI_SIZE")), by_pmix}) {
    if (size != nullptr) return static_cast<int>(std::strtol(size, nullptr, 10));
  }
  return 1;
}

#if !defined(MACROSTEP_HAS_MPI)
std::unique_ptr<Cluster> Cluster::join() {
  if (launched_ranks() <= 1) return nullptr;
  throw RunError(
      "this macrostep was built without MPI, so every rank would repeat the whole run; install "
      "Open MPI and build again");
}
#endif

}  // namespace macrostep::cli
