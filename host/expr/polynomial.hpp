#pragma once

#include <optional>
#include <span>

#include "expr/term.hpp"

namespace macrostep {

/// The q for which a = q*b, if both are short sums of products and q is a single product. The test
/// is on coefficients, not on sampled values, so it holds for states of any scale. A shared number
/// that only one side mentions counts by its value.
std::optional<NodeId> exact_ratio(Graph& graph, NodeId a, NodeId b, std::span<const double> shared);

}  // namespace macrostep
