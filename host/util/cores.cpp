#include "util/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <thread>

#include "util/files.hpp"
#include "util/process.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

double bound_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
  return std::thread::hardware_concurrency();
}

double limit_in(std::string_view text) {
  const double limit = parse_number(trim(text)).value_or(0);
  return limit > 0 ? limit : INFINITY;
}

// The least quota of this process's cgroup (version 2) and of those above it.
double quota_in_cores(const fs::path& root) {
  double least = INFINITY;
  for (const std::string& line :
       split(try_read_file(root / "proc/self/cgroup", 1 << 16).value_or(""), '\n')) {
    if (!line.starts_with("0::/")) continue;
    for (fs::path group = line.substr(4);; group = group.parent_path()) {
      const std::vector<std::string> quota =
          split(try_read_file(root / "sys/fs/cgroup" / group / "cpu.max", 100).value_or(""), ' ');
      if (quota.size() == 2)
        least = std::min(least, std::ceil(limit_in(quota[0]) / limit_in(quota[1])));
      if (!group.has_relative_path()) break;
    }
  }
  return least;
}

}  // namespace

std::size_t allowed_cores(Neighbours neighbours, const fs::path& root) {
  const double allotted =
      std::min(quota_in_cores(root), limit_in(environment("SLURM_CPUS_ON_NODE")));
  const double own = std::min({bound_cores() / static_cast<double>(neighbours.on_same_cores),
                               allotted / static_cast<double>(neighbours.on_node),
                               limit_in(environment("SLURM_CPUS_PER_TASK"))});
  return static_cast<std::size_t>(std::max(own, 1.0));
}

}  // namespace macrostep
