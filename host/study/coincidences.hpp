#pragma once

#include "study/problem.hpp"

namespace macrostep {

/// Adds a warning for each event that lists two times which are one instant, and so fires once.
void warn_of_coinciding_times(Problem& problem);

}  // namespace macrostep
