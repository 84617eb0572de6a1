#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"
#include "kernel/launch.hpp"

namespace macrostep {

/// Where the eigenvalues of the Jacobian J come from. They are those of its blocks: the sets of
/// states that all act on each other.
struct Feedback {
  struct Block {
    std::vector<std::size_t> states;
    /// Of det(s*I - J), from the constant term up and without the leading 1. Column j of J is
    /// multiplied by `Op::direction` leaf j, which is 0 for a state that carries no error.
    std::vector<NodeId> coefficients;
  };

  /// Those with several states, as far as their polynomials are cheap.
  std::vector<Block> blocks;
  /// By state, a `kernel::FeedbackKind`. One that is a block by itself is alone, and its diagonal
  /// entry is an eigenvalue; it is damped if that is a constant of all members and not above 0. One
  /// in the network is in a block that is too large, and its diagonal entry is only a hint.
  std::vector<int> kinds;
  /// Whether an eigenvalue may change while the states that it belongs to are at rest.
  bool is_driven = false;
};

Feedback find_feedback(Graph& graph, std::span<const NodeId> rhs, std::span<const double> shared);

}  // namespace macrostep
