#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// The roots in a form that interval arithmetic overestimates less. A saturating term a/(k + a)
/// becomes 1/(1 + k/a) where both are positive, whose range is then exact.
std::vector<NodeId> tighten(Graph& graph, std::span<const NodeId> roots);

}  // namespace macrostep
