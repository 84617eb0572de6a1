#pragma once

#include <vector>

#include "reference/system.hpp"

namespace macrostep {

/// Keeps the reference's steps from passing over a pole or a peak, and from leaving a domain.
class Lookout {
 public:
  /// For a run that lasts `span`.
  Lookout(const System& system, double span);

  /// Whether every input stays close to its values at the two ends.
  bool is_quiet(double from, double to);

  /// At the start, and after a switch.
  void start(double t, const StateVector& u);
  enum class Verdict { good, too_long, outside_domain };
  /// Of a step that ends here. The next step starts from a good one.
  Verdict judge(double t, const StateVector& u, const StateVector& units);

 private:
  const System& system_;
  double span_;
  Tape guards_;
  Tape margins_;
  Tape inputs_;
  std::vector<IntervalTape> enclosures_;
  std::vector<double> guards_before_;
};

}  // namespace macrostep
