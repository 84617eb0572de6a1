#pragma once

#include <array>
#include <vector>

#include "reference/gauge.hpp"
#include "reference/path.hpp"

namespace macrostep {

/// An expression of a field at any point, for the member and the modes of a system.
struct SignalTapes {
  Tape value;
  Tape tolerance;
  Tape bumps;
  std::vector<IntervalTape> enclosures;  ///< of the bumps
};

/// Shows a gauge a signal along a step. It halves the step until samples resolve the signal, and so
/// finds jumps by bisection. It shares no code with kernel/pieces.hpp, so that each checks the
/// other.
class Sampler {
 public:
  /// `units` are the tolerances of the states, and `rtol` is that of the study.
  Sampler(const System& system, const Path& path, const StateVector& units, double rtol,
          SignalTapes& tapes, Gauge& gauge);

  /// Between two times of the path's clock.
  void cover(double from, double to);

 private:
  static constexpr std::size_t kParts = 8;
  struct Sample {
    double clock;
    double value;
  };
  using Panel = std::array<Sample, kParts + 1>;

  Sample sample(double clock);
  double tolerance_at(double clock, const StateVector& units);
  void cover_part(double from, double to);
  static bool is_smooth(const Panel& panel, double allowed);
  bool may_hide_bump(const Panel& panel);
  void accept(const Panel& panel, double allowed);
  Sample climb(double from, double to, double direction);
  void pass(const Sample& point, double tolerance, bool is_turn);

  const System& system_;
  const Path& path_;
  const StateVector& units_;
  StateVector fine_units_;
  double rtol_;
  SignalTapes& tapes_;
  Gauge& gauge_;
  double shortest_ = 0;
  double usual_size_ = 0;
  std::vector<double> largest_bumps_;
  bool is_unbounded_ = false;
  int doubts_ = 0;
  std::optional<Sample> previous_;
};

}  // namespace macrostep
