#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace macrostep {

/// A variable of the environment; empty if it is not set.
std::string environment(const char* name);

// These two wait for a child process, which is killed if `heartbeat` throws.

/// Runs a program with no shell, and its output in `log`. True if it succeeds.
bool run_program(std::vector<std::string> arguments, const std::filesystem::path& log,
                 const std::function<void()>& heartbeat);

/// What `work` returns, from a fork of this process; or from this one, if it cannot fork. What
/// `work` throws comes back as a RunError.
std::string run_forked(const std::function<std::string()>& work,
                       const std::function<void()>& heartbeat);

}  // namespace macrostep
