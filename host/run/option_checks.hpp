#pragma once

#include "macrostep/run.hpp"
#include "study/problem.hpp"

namespace macrostep {

/// Throws InputError for options that do not fit each other or the study.
void check_options(const Problem& problem, const RunOptions& options);

}  // namespace macrostep
