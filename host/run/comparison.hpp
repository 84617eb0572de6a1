#pragma once

#include <vector>

#include "reference/trajectory.hpp"

namespace macrostep {

/// A solution to compare another with.
struct Expected {
  Trajectory solution;
  StateVector largest;  ///< of each state on the way
  std::vector<double> varied;

  void see(const StateVector& u);
};

/// The largest difference at the times that both have saved.
struct Gap {
  double difference = 0;
  double ratio = 0;       ///< to what is allowed
  std::size_t state = 0;  ///< where that ratio is
  std::size_t time = 0;
};

/// Drift is a small part of a state's size, or a shift in time by a small part of the time run.
enum class Drift { refused, allowed };

/// Compares solutions by what this method may get wrong.
struct Comparison {
  const Problem& problem;
  const Method& method;
  Precision precision;

  Gap operator()(const Trajectory& ours, const Expected& expected,
                 Drift drift = Drift::refused) const;
};

}  // namespace macrostep
