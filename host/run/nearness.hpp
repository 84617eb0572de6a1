#pragma once

#include <optional>
#include <vector>

#include "run/comparison.hpp"

namespace macrostep {

/// A column of the results in which two solutions are far apart, for its size.
struct FarColumn {
  std::size_t row = 0;  ///< of the schema, where they differ most
  double difference = 0;
  double size = 0;
};

/// Measures each column of the results by its own size. What a tolerance allows can be far more: a
/// given atol, the size that a state once had, or an output that magnifies its states' errors.
class Nearness {
 public:
  explicit Nearness(const Problem& problem);

  void set_member(std::span<const double> varied);
  /// A point on the way of the reference.
  void see(double t, const StateVector& u);
  /// After the last: a state that never exceeds its `rounding`, on either side, is 0 on both.
  void set_rounding(StateVector rounding) { rounding_ = std::move(rounding); }

  /// The farthest column, unless all are near. `other` is the reference at
  /// another tolerance, or else `reference` itself.
  std::optional<FarColumn> find_far(const Trajectory& ours, const Trajectory& reference,
                                    const Trajectory& other, Drift drift = Drift::refused) const;

 private:
  double size_on_the_way(std::size_t field) const;

  const Problem& problem_;
  Tape followed_;  ///< what is kept, and then what is measured
  std::vector<double> largest_;
  StateVector rounding_;
};

}  // namespace macrostep
