#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// By node: whether it is a linear function of time and the states, plus a constant, while the
/// modes are held.
std::vector<bool> find_affine(const Graph& graph, std::span<const NodeId> roots);

/// The nonlinear parts of the roots that depend on time alone. A bare sinusoid is left out: it is
/// never quiet, so no step grows long enough to miss it.
std::vector<NodeId> find_inputs(const Graph& graph, std::span<const NodeId> roots);

/// The parts of the roots that depend on states, and may have a narrow peak where no sign changes:
/// steep powers, and what magnifies an expression that rises and falls, as exp(k*cos(x)) does.
/// `shared` has the values of those leaves, or is empty.
std::vector<NodeId> find_peaks(const Graph& graph, std::span<const NodeId> roots,
                               std::span<const double> shared);

/// Whether a root may be infinite or 0/0 at a single point.
bool may_be_singular(const Graph& graph, std::span<const NodeId> roots);

}  // namespace macrostep
