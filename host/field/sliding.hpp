#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "field/field.hpp"

namespace macrostep {

/// Filippov's field. Where the branches on both sides of a surface g = 0 point at it, the solution
/// slides along it with the mix F + w*(F_upper - F) for which g' = 0, until w leaves [0, 1].
struct Sliding {
  std::vector<NodeId> rhs;
  std::vector<std::size_t> switches;  ///< those that can slide: their jump changes their own g'
  /// Their w. Slider j slides while mode leaf `switches.size() + j` is held, where the size is that
  /// of all switches. A surface that does not attract has a w outside [0, 1], on the side to go to.
  std::vector<NodeId> weights;
};

/// If the mix would take too many operations, no switch slides.
Sliding find_sliding(Graph& graph, std::span<const NodeId> rhs,
                     const std::vector<Switch>& switches);

}  // namespace macrostep
