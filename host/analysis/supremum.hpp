#pragma once

#include <span>
#include <vector>

#include "expr/interval.hpp"

namespace macrostep {

/// Bounds the largest magnitude of some expressions over a box from above, by branch and bound.
class Supremum {
 public:
  Supremum(const Graph& graph, const std::vector<NodeId>& rows, const Model& model);

  /// Never under the true value; infinite if an expression has a pole or is undefined in the box.
  double over(const Box& box, std::span<const double> varied);
  /// Whether an expression may be discontinuous in the box.
  bool may_jump(const Box& box, std::span<const double> varied);

 private:
  std::vector<IntervalTape> rows_;
};

}  // namespace macrostep
