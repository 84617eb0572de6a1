#pragma once

#include <optional>
#include <string>

#include "engine/engine.hpp"

namespace macrostep {

/// A warning, with a count and a remedy, if the fixed steps of any members are unstable. An
/// ensemble is sampled where going through it would slow the run by more than a few percent.
std::optional<std::string> find_unstable_steps(const Problem& problem, const Heartbeat& heartbeat);

}  // namespace macrostep
