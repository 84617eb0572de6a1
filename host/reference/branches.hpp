#pragma once

#include <optional>
#include <vector>

#include "reference/path.hpp"

namespace macrostep {

/// Holds the modes of a system, and finds where they change by bisection with MPFI. It shares no
/// code with kernel/switches.hpp, so that each checks the other.
class Branches {
 public:
  explicit Branches(System& system);

  /// The first time after `from` at which a level is outside its cell, if there is one up to `to`.
  std::optional<double> find_exit(const Path& path, double from, double to);
  /// Chooses the modes at the start, or at such an exit. `units` are the states' tolerances.
  void settle(double t, const StateVector& u, const StateVector& units);

 private:
  struct Watch {
    Tape level;
    IntervalTape enclosure;
    bool is_timed;
    double band = 0;      ///< widens the cell of a level that keeps returning at once
    int quiet_steps = 0;  ///< since its last exit
    Span walls{};
  };

  std::optional<double> bisect(Watch& watch, const Path& path, Span within, double step);
  bool stays_inside(Watch& watch, const Path& path, Span within);
  static bool is_outside(Watch& watch, const Path& path, double clock);
  Span cell(std::size_t k) const;
  bool slides(std::size_t k) const;
  void hold(std::size_t k, double mode);
  double mode_of(std::size_t k) const;
  void take_exit(std::size_t k);
  bool follow_levels(std::vector<double>& before);
  bool leave_a_surface();

  System& system_;
  std::span<double> modes_;
  std::size_t sliders_;
  std::size_t weights_;  ///< the first of them
  Tape levels_;
  Tape liveness_;
  Tape tolerances_;
  std::vector<Watch> watches_;
  Box box_;
  Span boxed_{};  ///< the times whose states it holds
  int enclosures_left_ = 0;
};

}  // namespace macrostep
