#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "reference/recorder.hpp"

namespace macrostep {

/// CVODE takes the reciprocal of a tolerance.
constexpr double kLeastAtol = 1e-290;

struct Accuracy {
  double rtol;
  std::vector<double> atol;
  std::uint64_t max_steps;
  double max_dt;
  /// If set, it may change the atol after each step.
  std::function<void(double t, const StateVector& u, std::vector<double>& atol)> adjust;
  /// By state, or empty: whether to resolve its first motion, however small beside its size.
  std::vector<bool> watches_rest;
  /// If set, it sees the states after each switch or jump.
  std::function<void(const StateVector& u)> on_break;
  /// If set, by state: its tolerance is at most rtol of this, as far as rounding allows.
  const StateVector* reach = nullptr;
};

/// Solves the system for its current member by SUNDIALS CVODE: BDF with the exact Jacobian. It
/// starts anew at every switch.
Trajectory solve_with_cvode(System& system, double start, std::span<const double> times,
                            Accuracy accuracy, const Observer& observe,
                            Recorder* recorder = nullptr);

}  // namespace macrostep
