#pragma once

#include <string>
#include <vector>

#include "formats/scope.hpp"
#include "macrostep/study.hpp"
#include "study/problem.hpp"

namespace macrostep {

/// Reads [ensemble] and the member table, which is relative to the problem's first file, and tells
/// the scope what varies. `pinned` are the variables that an override has set.
void read_ensemble(Problem& problem, const Value& section, const Scope& scope,
                   const StudyOptions& options, const std::vector<std::string>& pinned);

}  // namespace macrostep
