#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// Expressions whose sign a step must not change, since its stages could then have missed a pole,
/// or a peak, dip or edge that is narrow beside the step. A guard of a narrow place is 0 within
/// it, where the error estimate takes over. `live` is the `liveness` of the roots.
std::vector<NodeId> find_guards(Graph& graph, std::span<const NodeId> roots,
                                const std::vector<NodeId>& live);

}  // namespace macrostep
