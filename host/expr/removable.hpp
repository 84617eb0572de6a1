#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// The roots with their removable singularities removed, so that they take their limits at 0/0.
/// A factor common to both sides is cancelled, which is accurate beside the point too:
/// V/(1 - exp(-V)) becomes 1/exprel(-V). Where none shows, but both sides vanish together,
/// l'Hopital's rule takes over close to the point.
std::vector<NodeId> remove_singularities(Graph& graph, std::span<const NodeId> roots,
                                         std::span<const double> shared);

}  // namespace macrostep
