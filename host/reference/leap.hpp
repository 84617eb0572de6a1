#pragma once

#include <optional>

#include "reference/system.hpp"

namespace macrostep {

/// If the slope at (now, u) is not finite but can be integrated from there, moves u on by a time
/// too short to matter in a run that lasts `span`, and returns that time. `units` are the states'
/// tolerances. It shares no code with kernel/singular_start.hpp, so that each checks the other.
std::optional<double> leap_from_singularity(System& system, double now, StateVector& u, double span,
                                            const StateVector& units);

}  // namespace macrostep
