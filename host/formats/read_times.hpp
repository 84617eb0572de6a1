#pragma once

#include "formats/scope.hpp"
#include "study/problem.hpp"

namespace macrostep {

/// Reads [time].
void read_times(Problem& problem, const Value& section, const Scope& scope);

}  // namespace macrostep
