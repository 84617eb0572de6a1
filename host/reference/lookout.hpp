#pragma once

#include <vector>

#include "reference/path.hpp"

namespace macrostep {

/// Keeps the reference's steps from passing over a pole or a peak, and from leaving a domain.
class Lookout {
 public:
  /// For a run that lasts `span`.
  Lookout(const System& system, double span);

  /// Whether every input stays close to its values at the two ends.
  bool is_quiet(double from, double to);

  /// The same for the peaks in the states, along a step that has been taken.
  bool is_quiet(const Path& path, double from, double to);

  /// At the start, and after a switch.
  void start(double t, const StateVector& u);
  enum class Verdict { good, too_long, outside_domain };
  /// Of a step that ends here. The next step starts from a good one.
  Verdict judge(double t, const StateVector& u, const StateVector& units);

 private:
  bool escapes(std::size_t k, const Path& path, Span within, Span allowed);

  const System& system_;
  double span_;
  std::size_t timed_;  ///< the inputs before the peaks in the states
  Tape guards_;
  Tape margins_;
  Tape inputs_;
  Tape peaks_;
  std::vector<IntervalTape> enclosures_;
  std::vector<double> guards_before_;
};

}  // namespace macrostep
