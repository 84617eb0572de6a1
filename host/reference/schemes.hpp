#pragma once

#include <memory>
#include <span>

#include "reference/bridge.hpp"
#include "reference/recorder.hpp"
#include "reference/wiener.hpp"
#include "study/problem.hpp"

// The fixed-step schemes, written plainly and apart from kernel/ so that each checks the other.
namespace macrostep {

struct FixedSteps {
  double micro_dt;
  double macro_dt;

  bool are_valid() const;
};

/// How an interval between saved times is cut into equal steps.
struct Landing {
  double steps;
  double period;    ///< the time that one step covers
  double macro_dt;  ///< shrunk to fit
  bool is_euler;    ///< by that method, or because the interval is too short for PI's burst
};

Landing land(const Method& method, FixedSteps steps, double length);

class FixedStepSolver {
 public:
  explicit FixedStepSolver(const Problem& problem);

  void set_member(std::span<const double> varied, double nudge = 0);
  /// For `steps` alone.
  void set_steps(std::span<const double> varied) { sizes_.set_member(varied); }
  System& system() { return system_; }
  FixedSteps steps() const { return {sizes_[0], sizes_[1]}; }

  /// `member` is its index, which decides its noise.
  Trajectory solve(std::uint64_t member, std::span<const double> times, const Observer& observe,
                   Recorder* recorder = nullptr);

 private:
  class Run;

  void step(const Landing& landing, double t, StateVector& u, const Observer& observe);

  const Problem& problem_;
  System system_;
  Tape sizes_;
  Wiener wiener_;
  StateVector amplitudes_;                ///< of the Wiener increments in the last step
  std::unique_ptr<Roughness> roughness_;  ///< if events or features watch a noisy path
};

}  // namespace macrostep
