#pragma once

#include <memory>
#include <vector>

#include "expr/graph.hpp"
#include "jit/elimination.hpp"

namespace macrostep {

/// How a Rosenbrock step factors the Jacobian of a right-hand side.
struct LuPlan {
  using Pattern = std::vector<std::vector<std::size_t>>;

  explicit LuPlan(Pattern rows);

  /// Whether it is short enough to compile as straight-line code, and not as loops over tables.
  bool is_straight() const;
  /// The operations of a step's Jacobian, factorisation and solves.
  double cost(double rhs_cost) const;

  Pattern pattern;
  Elimination elimination;
  std::vector<std::size_t> colors;  ///< of the columns; empty if it is straight
  std::size_t color_count = 0;
};

/// `known`, if that is for the same pattern, since planning takes seconds for a large model.
std::shared_ptr<const LuPlan> plan_lu(const Graph& graph, std::span<const NodeId> rhs,
                                      std::shared_ptr<const LuPlan> known = nullptr);

}  // namespace macrostep
