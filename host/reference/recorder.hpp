#pragma once

#include <span>
#include <vector>

#include "reference/sampler.hpp"
#include "reference/trajectory.hpp"

namespace macrostep {

/// Makes a member's results, in the order of the schema, from a solution by the reference.
class Recorder {
 public:
  /// The system's field must be that of the problem's model.
  Recorder(const Problem& problem, System& system);

  void set_member(std::span<const double> varied);
  /// By state: its tolerance is at most rtol of this.
  void bind_reach(const StateVector* reach) { reach_ = reach; }
  /// At the start of each run of the member.
  void start(const StateVector& u);
  /// Sees a step between two times of the path's clock, and then each stop that it has passed.
  void follow(const Path& path, double from, double to);
  void stop(const StateVector& u);
  /// `has_crossed` if a condition has set them off.
  void see_before_events(double t, const StateVector& u, bool has_crossed);
  void see_after_events(double t, const StateVector& u);
  void conclude(Trajectory& trajectory);
  /// By measure, for what noise does within a step.
  std::span<Gauge> gauges() { return gauges_; }

 private:
  Tape tape(std::span<const NodeId> roots) const;
  void set_units(const StateVector& from, const StateVector& to);
  bool is_open(std::size_t measure, double t) const;
  Gauge::Point point_at(std::size_t measure, double t, const StateVector& u);
  double value_at(std::size_t measure, double t, const StateVector& u);

  const Problem& problem_;
  const Model& model_;
  System& system_;
  Graph graph_;
  double rtol_;
  Tape outputs_;
  Tape features_;
  std::vector<SignalTapes> signals_;  ///< by measure, as the next two
  std::vector<Gauge> gauges_;
  std::vector<std::optional<double>> finals_;
  const StateVector* reach_ = nullptr;
  StateVector largest_;
  StateVector units_;  ///< the tolerances of the states, by the study
  std::vector<double> results_;
  std::size_t stops_ = 0;
  double t_ = 0;  ///< of the last stop or event
  StateVector u_;
};

}  // namespace macrostep
