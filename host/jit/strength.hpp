#pragma once

#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// Strength reduction: the same expressions with fewer divisions and exponentials. They may be a
/// few ulp off, so nothing changes where an ulp can decide: under a jump, or in a sum under a root.
std::vector<NodeId> reduce_strength(Graph& graph, std::vector<NodeId> roots);

}  // namespace macrostep
