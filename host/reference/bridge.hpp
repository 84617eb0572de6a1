#pragma once

#include <array>
#include <span>
#include <vector>

#include "field/noise_gradient.hpp"
#include "reference/system.hpp"
#include "reference/wiener.hpp"

// The path within a noisy step. kernel/bridge.hpp gives the reasons for its rules and numbers, and
// shares no code with this, so that each checks the other.
namespace macrostep {

/// What is left of a noisy step.
struct Leg {
  double t;
  double length;
  StateVector start;
  StateVector end;
  StateVector amplitudes;
};

/// The wall of a level's cell that is nearer to its path.
struct Wall {
  double side;  ///< +1 if it is above
  double at;

  static Wall of_cell(bool is_floor, double mode, double from, double to);
  /// Negative on the near side.
  double beyond(double level) const { return side * (level - at); }
};

/// A Brownian bridge between two distances beyond a wall.
struct Bridge {
  double from;
  double to;
  double variance;
  std::array<double, 3> normal;  ///< standard

  bool is_diffusive() const;
  double summit() const;
  /// As fractions of the bridge.
  double summit_time() const;
  double passage_time() const;
  bool passes() const { return to > 0 || (is_diffusive() && summit() > 0); }
};

/// The noise of one expression: its derivative by each Wiener process that moves it.
class Loading {
 public:
  void add(std::size_t state, double slope, double amplitude);

  /// Of the variance, in time.
  double rate() const { return rate_; }
  bool is_rough(double length, double tolerance) const;
  /// Within which the expression is on a wall.
  double nearness(double length, double tolerance) const;
  Bridge bridge(Wall wall, double from, double to, double length, const Dice& dice) const;
  /// The likeliest change of the states that raises it by 1.
  StateVector lift(std::size_t states) const;
  bool is_tied_to(const StateVector& change) const;

 private:
  struct Share {
    std::size_t state;
    double load;
    double amplitude;
  };

  std::vector<Share> shares_;
  double rate_ = 0;
};

/// The levels of a system's switches and the curves of its features, with their noise. It is made
/// once, and serves one member at a time.
class Roughness {
 public:
  explicit Roughness(System& system);
  Roughness(const Roughness&) = delete;
  Roughness& operator=(const Roughness&) = delete;

  void set_member(std::span<const double> varied);

  std::vector<double> levels(double t, const StateVector& u) { return read(levels_, t, u, u); }
  std::vector<double> level_tolerances(const Leg& leg, const StateVector& units) {
    return read(level_tolerances_, leg.t, leg.start, units);
  }
  std::vector<Loading> level_loadings(const Leg& leg);

  const Curves& curves() const { return curves_; }
  bool has_noisy_curves() const { return !of_curves_.entries.empty(); }
  /// The next three are in the cells of the point last given to this.
  std::vector<double> curves_at(double t, const StateVector& u, const StateVector& units);
  std::vector<double> curve_tolerances(const Leg& leg, const StateVector& units) {
    return read(curve_tolerances_, leg.t, leg.start, units);
  }
  std::vector<Loading> curve_loadings(const Leg& leg, const StateVector& units);
  double cell(std::size_t k) const { return cells_[field_.switches.size() + k]; }

  /// By event, on the system's modes.
  std::vector<bool> conditions();
  /// What an event would make of the states.
  void act(std::size_t event, double t, StateVector& u, const StateVector& units);

 private:
  static std::vector<double> read(Tape& tape, double t, const StateVector& u,
                                  const StateVector& units);
  Tape tape(std::span<const NodeId> roots, const double* modes) const;

  System& system_;
  Field field_;
  Curves curves_;
  NoiseGradient of_levels_;
  NoiseGradient of_curves_;
  std::vector<double> cells_;
  Tape levels_;
  Tape level_tolerances_;
  Tape level_slopes_;
  Tape find_cells_;
  Tape values_;
  Tape curve_tolerances_;
  Tape curve_slopes_;
  Tape conditions_;
  std::vector<Tape> effects_;
};

/// u + factor*change.
StateVector moved_by(StateVector u, double factor, const StateVector& change);
StateVector between(const StateVector& from, const StateVector& to, double theta);
/// The tolerances of the states in a fixed step.
StateVector fixed_step_units(const StateVector& from, const StateVector& to);

}  // namespace macrostep
