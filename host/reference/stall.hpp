#pragma once

#include <cstdint>

namespace macrostep {

/// Tells when a run has stalled, as it does a rounding error short of a pole: many steps have
/// failed since it last got on.
class Stall {
 public:
  /// Before each step, with the run's totals.
  bool see(double elapsed, std::uint64_t steps, std::uint64_t failures) {
    if (elapsed > (1 + kLeastHeadway) * elapsed_ || failures < failures_) {
      elapsed_ = elapsed;
      steps_ = steps;
      failures_ = failures;
    }
    return failures - failures_ > kPatience + (steps - steps_) / kStepsPerFailure;
  }

 private:
  static constexpr double kLeastHeadway = 1e-6;  // as a part of the time since the start
  // A fast transition has far fewer failures than these.
  static constexpr std::uint64_t kPatience = 500;
  static constexpr std::uint64_t kStepsPerFailure = 4;

  // When the run last got on.
  double elapsed_ = 0;
  std::uint64_t steps_ = 0;
  std::uint64_t failures_ = 0;
};

}  // namespace macrostep
