#pragma once

#include <vector>

#include "expr/derivative.hpp"
#include "reference/trajectory.hpp"

namespace macrostep {

/// A solution to compare another with.
struct Expected {
  Trajectory solution;
  StateVector largest;  ///< of each state on the way
  std::vector<double> varied;

  void see(const StateVector& u);
};

/// The largest difference among the results that both have.
struct Gap {
  double difference = 0;
  double ratio = 0;     ///< to what is allowed
  std::size_t row = 0;  ///< of the schema, where that ratio is
};

/// Between two results: 0 if both are NaN, and infinite if one is.
double distance(double a, double b);

/// Such as "'x' at t = 2" or "the feature 'peak'".
std::string describe_row(const Problem& problem, std::size_t row);

/// Drift is a small part of a state's size, or a shift in time by a small part of the time run.
enum class Drift { refused, allowed };

/// Compares solutions by what this method may get wrong.
class Comparison {
 public:
  Comparison(const Problem& problem, Method method, Precision precision);

  Gap operator()(const Trajectory& ours, const Expected& expected, Drift drift = Drift::refused);
  /// By state, what the rounding of its slope adds up to over the run. That is all there is of a
  /// state that should be 0.
  StateVector rounding_of_run(const Expected& expected);

 private:
  Tape spread_of(std::span<const NodeId> roots, StateError error);
  double usual(double size) const;
  std::vector<double> allow_for_kept(const Expected& expected, Drift drift);
  std::vector<double> allow_for_features(const Expected& expected, Drift drift);

  const Problem& problem_;
  Method method_;
  Precision precision_;
  Graph graph_;
  Tape slopes_;
  // How far errors carry over: from rounding to the slopes, from the states to what is kept and
  // measured, and from the measures to the features.
  Tape noise_;
  Tape kept_;
  Tape measures_;
  Tape features_;
};

}  // namespace macrostep
