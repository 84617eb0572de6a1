#pragma once

#include <span>
#include <vector>

#include "field/field.hpp"

namespace macrostep {

/// The signals of features as a kernel follows them along a step, which they must not cut short.
/// A cell is to them what a mode is to the equations. It is the `Op::mode` leaf after the field's,
/// and the `Op::direction` leaves are the tolerances of the states.
struct Curves {
  /// At a point: the field's modes, and then the cells. A level within its tolerance of 0 is in
  /// cell 0.
  std::vector<NodeId> cells;
  std::vector<bool> is_floor;  ///< by cell

  /// The level of each cell, and then the distinct signals. All are smooth while the cells are
  /// held.
  std::vector<NodeId> values;
  std::vector<NodeId> tolerances;
  std::vector<NodeId> bumps;
  std::vector<std::size_t> of_signal;  ///< its place among the values
  bool are_affine = false;
};

Curves find_curves(Field& field, std::span<const NodeId> signals);

/// The parts of the roots that may have a peak too narrow for samples to see: calls and
/// reciprocals.
std::vector<NodeId> find_bumps(Graph& graph, std::span<const NodeId> roots);

}  // namespace macrostep
