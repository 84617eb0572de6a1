#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"

namespace macrostep::cli {

int info_command() {
  std::vector<BackendInfo> parts = backends();
#if defined(MACROSTEP_HAS_MPI)
  parts.push_back({"mpi", true, {"mpirun -n K macrostep run ... shares a run among ranks"}});
#else
  parts.push_back({"mpi", false, {"this macrostep was built without MPI"}});
#endif
  print(fmt::format("macrostep {}\n", version()));
  for (const BackendInfo& part : parts) {
    print(fmt::format("{}: {}\n", part.name, part.available ? "available" : "unavailable"));
    for (const std::string& detail : part.details) print(fmt::format("  {}\n", detail));
  }
  return kDone;
}

}  // namespace macrostep::cli
