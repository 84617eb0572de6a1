#pragma once

#include <functional>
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
  /// `units` are the states' tolerances, within which a crossing must be driven by the equations.
  /// It passes over the switches that are `ignored`, which is by switch or empty.
  std::optional<double> find_exit(const Path& path, double from, double to,
                                  const StateVector& units, const std::vector<bool>& ignored = {});
  /// Chooses the modes at the start, or at such an exit. `units` are the states' tolerances.
  void settle(double t, const StateVector& u, const StateVector& units);
  /// After that event has moved the solution, whose slope is now `after`.
  void follow_jump(std::size_t event, double t, const StateVector& u, const StateVector& after);
  /// Whether the last exit was a bounce after a hop too small to arm its wall.
  bool is_worn() const { return is_worn_; }
  /// Whether a crossing that matters was taken for an error, which only a tighter solve can
  /// confirm.
  bool has_touched() const { return has_touched_; }
  /// After `settle`: takes the exits that come within `slack` too, at this slope.
  void cross_imminent(double t, const StateVector& u, const StateVector& slope,
                      const StateVector& units, double slack);
  /// After that: calls `look` with the levels that were crossed at 0, where an equality holds.
  void on_walls(const std::function<void()>& look);

 private:
  /// Of a level, in its tolerances.
  static constexpr double kBand = 4;

  static bool holds(Span cell, double value) { return cell.low <= value && value <= cell.high; }

  struct Watch {
    Tape level;
    IntervalTape enclosure;
    bool is_timed;
    /// How far each wall stands back while it is disarmed, as kernel/arming.hpp describes.
    Span back{0, 0};
    bool has_bounced = false;           ///< so that only depth arms that wall
    bool was_disarmed = false;          ///< the wall of its last exit
    Span walls{-kInfinity, kInfinity};  ///< of the step that has just been searched
    // Of an exit at this instant:
    double side = 0;
    double wall = 0;
    double rate = 0;
  };

  std::optional<double> bisect(Watch& watch, const Path& path, Span within, double step);
  std::optional<double> find_own_exit(std::size_t k, const Path& path, Span step, double before,
                                      const StateVector& units);
  bool is_real(std::size_t k, const Path& path, double exit, Span step, const StateVector& units);
  bool is_driven(std::size_t k, double side) const;
  bool is_at_pole(std::size_t k, double t, const StateVector& u, const StateVector& units);
  void find_rates(double t, const StateVector& u);
  void disarm(std::size_t k);
  bool stays_inside(Watch& watch, const Path& path, Span within);
  static bool is_outside(Watch& watch, const Path& path, double clock);
  Span cell(std::size_t k) const;
  bool slides(std::size_t k) const;
  void hold(std::size_t k, double mode);
  double mode_of(std::size_t k) const;
  void take_exit(std::size_t k, bool has_passed_pole);
  bool follow_levels();
  bool leave_a_surface();
  void follow(double t, const StateVector& u);

  System& system_;
  std::span<double> modes_;
  std::size_t sliders_;
  std::size_t weights_;  ///< the first of them
  Tape levels_;
  Tape rates_;
  Tape rate_tolerances_;
  Tape liveness_;
  Tape tolerances_;
  std::vector<Watch> watches_;
  std::vector<double> before_;  ///< the levels that the modes have followed
  std::vector<double> before_instant_;
  bool is_worn_ = false;
  bool has_touched_ = false;
  Box box_;
  Span boxed_{};  ///< the times whose states it holds
  int enclosures_left_ = 0;
};

}  // namespace macrostep
