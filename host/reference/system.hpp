#pragma once

#include <span>
#include <vector>

#include "study/problem.hpp"

namespace macrostep {

using StateVector = std::vector<double>;

bool all_finite(const StateVector& u);

/// An interpreted system u' = F(t, u) with its exact Jacobian, for one member at a time.
class System {
 public:
  /// `rhs[i]` is the derivative of state leaf i, in `graph`, which extends the model's.
  System(Graph graph, const std::vector<NodeId>& rhs, const std::vector<NodeId>& initial,
         std::span<const double> shared);
  explicit System(const Model& model)
      : System(model.graph, model.rhs, model.initial, model.shared) {}

  std::size_t size() const { return rhs_.size(); }
  void set_member(std::span<const double> varied);
  StateVector initial() const;

  void slope(double t, const double* u, double* out);
  /// Writes the n-by-n Jacobian, a column after another.
  void jacobian(double t, const double* u, double* out);

 private:
  Tape initial_;
  Tape rhs_;
  Tape tangent_;
};

}  // namespace macrostep
