#pragma once

#include <functional>
#include <span>
#include <vector>

#include "field/field.hpp"

namespace macrostep {

/// Puts a mode in place of every comparison, sign, abs, min, max and floor that moves, and lists
/// the switches, each after those in its level. All that share a surface share a mode.
std::vector<NodeId> lift_switches(Graph& graph, std::span<const NodeId> roots,
                                  std::vector<Switch>& switches);

/// Puts a mode only in place of those of the listed switches on which a solution could slide.
std::vector<NodeId> share_surfaces(Graph& graph, std::span<const NodeId> roots,
                                   const std::vector<Switch>& switches);

/// The mode whose cell holds `level`.
NodeId mode_at(Graph& graph, const Switch& which, NodeId level);

/// Gives what to put in place of the mode of switch `k`, whose level has become `level`.
using ModeEdit = std::function<NodeId(std::size_t k, NodeId level)>;
std::vector<NodeId> rewrite_modes(Graph& graph, std::span<const NodeId> roots,
                                  const std::vector<Switch>& switches, const ModeEdit& edit);

/// For each node of the graph, an expression that is 0 while the node counts in none of the roots,
/// because it stands in branches that are not taken. A mode's use is a use of its level. With
/// `through_zeros`, a factor that stays 0 shuts a product off as well.
std::vector<NodeId> liveness(Graph& graph, std::span<const NodeId> roots,
                             const std::vector<Switch>& switches, bool through_zeros = false);

}  // namespace macrostep
