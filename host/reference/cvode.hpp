#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "reference/trajectory.hpp"

namespace macrostep {

struct Accuracy {
  double rtol;
  std::vector<double> atol;
  std::uint64_t max_steps;
  double max_dt;
};

/// Solves the system for its current member by SUNDIALS CVODE: BDF with the exact Jacobian.
Trajectory solve_with_cvode(System& system, double start, std::span<const double> times,
                            const Accuracy& accuracy, const Observer& observe);

}  // namespace macrostep
