#pragma once

#include <cstdint>
#include <string>

#include "engine/engine.hpp"

namespace macrostep {

/// Where and why a member failed: the time, the equation and the likely cause. It follows the
/// member on the reference for a bounded time. `elapsed` is how long it ran for, or 0.
std::string explain_failure(const Job& job, std::uint64_t member, Status status, double elapsed);

}  // namespace macrostep
