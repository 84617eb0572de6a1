#include "reference/system.hpp"

#include <algorithm>
#include <cmath>

#include "expr/derivative.hpp"

namespace macrostep {

bool all_finite(const StateVector& u) {
  return std::all_of(u.begin(), u.end(), [](double x) { return std::isfinite(x); });
}

System::System(Graph graph, const std::vector<NodeId>& rhs, const std::vector<NodeId>& initial,
               std::span<const double> shared)
    : initial_(graph, initial, shared),
      rhs_(graph, rhs, shared),
      tangent_(graph, tangent(graph, rhs, SteepSlopes::zeroed), shared) {}

void System::set_member(std::span<const double> varied) {
  for (Tape* tape : {&initial_, &rhs_, &tangent_}) tape->set_member(varied);
}

StateVector System::initial() const {
  StateVector u(size());
  initial_.copy_to(u.data());
  return u;
}

void System::slope(double t, const double* u, double* out) {
  rhs_.evaluate(t, u);
  rhs_.copy_to(out);
}

void System::jacobian(double t, const double* u, double* out) {
  StateVector direction(size());
  for (std::size_t column = 0; column < size(); ++column) {
    direction[column] = 1;
    tangent_.evaluate(t, u, direction.data());
    tangent_.copy_to(out + column * size());
    direction[column] = 0;
  }
}

}  // namespace macrostep
