#pragma once

#include <optional>
#include <string>

#include "engine/engine.hpp"
#include "macrostep/run.hpp"

namespace macrostep {

/// A warning if errors within the tolerance grow to matter, as when a solution stays on an
/// unstable branch for a while. The kernel only suspects that, of members whose steps were long
/// beside a rate of growth. This solves the first and the last of them far more tightly, and
/// compares.
std::optional<std::string> find_magnified_errors(const Job& job, Backend backend,
                                                 const Tally::Suspects& suspects);

}  // namespace macrostep
