#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"
#include "jit/elimination.hpp"

namespace macrostep {

/// The solution of (shift*I - J) x = b as expressions, where J is the Jacobian of the right-hand
/// side and b the `Op::direction` leaves. What does not depend on b is the LU factorisation, which
/// thereby shares its subexpressions with the right-hand side.
struct SymbolicSolve {
  std::vector<NodeId> solution;
  NodeId growth;        ///< the sum over the pivots of (shift/pivot)^2
  NodeId cancellation;  ///< see kernel/model.hpp, as for the next
  std::vector<NodeId> self_rates;
};

/// The Jacobian at each entry of the plan's rows, one row after another.
std::vector<NodeId> jacobian_entries(Graph& graph, std::span<const NodeId> rhs,
                                     const Elimination& plan);

SymbolicSolve solve_symbolically(Graph& graph, std::span<const NodeId> rhs,
                                 const Elimination& plan);

}  // namespace macrostep
