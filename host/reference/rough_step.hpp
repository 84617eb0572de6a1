#pragma once

#include <optional>
#include <vector>

#include "reference/agenda.hpp"
#include "reference/bridge.hpp"

namespace macrostep {

/// Takes one run of a member through the passages within its noisy steps. kernel/rough_watch.hpp
/// gives the reasons for its rules and numbers, and shares no code with this.
class RoughStep {
 public:
  /// A step that has ended at an instant, which is passed.
  struct Cut {
    double t;
    Status status;
  };

  /// The recorder may be null.
  RoughStep(System& system, Roughness& roughness, const Wiener& wiener, Branches& branches,
            Agenda& agenda, Recorder* recorder);

  /// `to` becomes the state at the end of the step, or at its cut.
  std::optional<Cut> follow(double t, double h, const StateVector& from, StateVector& to,
                            const StateVector& amplitudes);

 private:
  struct Level {
    Loading loading;
    double from;
    double to;
    Wall wall;
    double nearness;
    bool is_rough;

    bool is_on_wall(double value) const { return std::abs(wall.beyond(value)) <= nearness; }
  };

  /// The end of a piece.
  struct Halt {
    double theta;  ///< of the leg
    StateVector u;
    Dice dice;
    std::optional<std::size_t> passes;  ///< the rough level that was drawn to, and has
    std::optional<std::size_t> met;     ///< a level that crosses its wall at an instant
    bool is_instant = false;
    bool is_whole = true;  ///< all of the bridge that the dice are for
  };

  /// A state that has been drawn ahead.
  struct Waypoint {
    StateVector u;
    double time_left;  ///< of the step
    std::optional<std::size_t> passes;
  };

  void survey();
  void plan(Halt& halt);
  Waypoint place(double theta, std::optional<std::size_t> passes, Halt& halt) const;
  void walk(Halt& halt, const Waypoint& waypoint);
  void record(const Halt& halt, double length);
  /// Whether the step ends there.
  bool fire(const Halt& halt, bool is_brief, Status& status);
  std::optional<std::size_t> find_met(double t, const StateVector& u);
  std::vector<bool> find_turning();
  StateVector slope();
  bool has_faded(const Level& level, const StateVector& amplitudes);
  bool steers(const StateVector& old_slope, const StateVector& old_amplitudes);
  bool reflect(std::size_t met, const std::vector<bool>& turning);
  bool is_in_contact() const;

  System& system_;
  Roughness& roughness_;
  const Wiener& wiener_;
  Branches& branches_;
  Agenda& agenda_;
  Recorder* recorder_;
  std::vector<bool> in_contact_;  ///< by level
  int stalls_ = 0;
  bool has_renewed_ = false;  ///< a step has ended at a wall, and only stalls have come since

  // Of the step.
  double h_ = 0;
  StateVector units_;
  Leg leg_{};
  std::vector<Level> levels_;
  std::optional<Waypoint> waypoint_;
  std::uint32_t first_throw_ = 0;
  bool is_replanned_ = false;
  bool has_reflected_ = false;
};

}  // namespace macrostep
