#pragma once

#include <string>
#include <vector>

#include "control.hpp"
#include "program.hpp"

namespace gpu_sim {

struct Kernel {
  const Program* program;
  const Function* function;
};

/// The frames of its deepest chain of calls.
std::size_t stack_bytes(const Kernel& kernel);

/// Runs a one-dimensional grid, a thread after another, and counts its work into `control`.
/// `arguments` are the bytes of each parameter. Throws Fault.
void execute(const Kernel& kernel, unsigned blocks, unsigned block_size,
             const std::vector<std::string>& arguments, const Heap& memory, Control& control);

}  // namespace gpu_sim
