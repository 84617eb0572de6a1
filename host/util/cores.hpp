#pragma once

#include <cstddef>
#include <filesystem>

namespace macrostep {

/// The processes of a run on this node, this one included.
struct Neighbours {
  std::size_t on_node = 1;
  std::size_t on_same_cores = 1;
};

/// This process's share of the cores that it may run on, and of those that Slurm or a container
/// has allotted. `root` is where /proc and /sys are.
std::size_t allowed_cores(Neighbours neighbours = {}, const std::filesystem::path& root = "/");

}  // namespace macrostep
