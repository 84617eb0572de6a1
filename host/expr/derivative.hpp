#pragma once

#include <functional>
#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// What to make of a slope that is infinite or 0*inf where the value is finite, as of sqrt at 0 or
/// of 1/(1 + exp(800)). Solvers need `zeroed`: such a Jacobian entry would freeze or fail a state.
enum class SteepSlopes { exact, zeroed };

/// The derivatives of `roots` by one leaf.
std::vector<NodeId> differentiate(Graph& graph, std::span<const NodeId> roots, NodeId leaf,
                                  SteepSlopes steep);

/// The Jacobian of `roots` by the states, times the vector of `Op::direction` leaves.
std::vector<NodeId> tangent(Graph& graph, std::span<const NodeId> roots, SteepSlopes steep);

/// The derivative of each root i by state i, with steep slopes zeroed. Where thousands of roots
/// each hold most states, the later ones are left at 0.
std::vector<NodeId> diagonal(Graph& graph, std::span<const NodeId> roots);

/// How far a state may be off: by rounding, or by its `Op::direction` leaf. With `given_and_sums`,
/// the rounding of each sum counts too, which is all the error of one such as (1 + t) - 1.
/// With `given_alone`, no rounding does.
enum class StateError { rounding, given, given_and_sums, given_alone };

/// To first order, how far the errors of the states and the rounding of t may move each root.
std::vector<NodeId> uncertainty(Graph& graph, std::span<const NodeId> roots, StateError error);

/// For each root, the indices of the states that it mentions, ascending.
std::vector<std::vector<std::size_t>> sparsity(const Graph& graph, std::span<const NodeId> roots);

}  // namespace macrostep
