#pragma once

#include <functional>
#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// What to make of an infinite slope, such as that of sqrt at 0. Solvers need `zeroed`: an
/// infinite Jacobian entry would freeze its state and report no error.
enum class SteepSlopes { exact, zeroed };

/// The derivatives of `roots` by one leaf.
std::vector<NodeId> differentiate(Graph& graph, std::span<const NodeId> roots, NodeId leaf,
                                  SteepSlopes steep);

/// The Jacobian of `roots` by the states, times the vector of `Op::direction` leaves.
std::vector<NodeId> tangent(Graph& graph, std::span<const NodeId> roots, SteepSlopes steep);

/// For each root, the indices of the states that it mentions, ascending.
std::vector<std::vector<std::size_t>> sparsity(const Graph& graph, std::span<const NodeId> roots);

}  // namespace macrostep
