#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "model/model.hpp"

namespace macrostep {

/// A place where the equations change branch. Its `Op::mode` leaf names the cell that `level` is
/// in, and is held during a step. A mode of NaN is not held: the branch then follows the level.
struct Switch {
  NodeId level;
  bool is_floor;     ///< mode n is the cell [n, n + 1]; otherwise the mode is the level's sign
  bool jumps;        ///< false if the equations only have a kink here
  NodeId is_live;    ///< 0 while it stands in a branch that is not taken
  NodeId tolerance;  ///< of the level, where the `Op::direction` leaves are those of the states
  NodeId rate = 0;   ///< of the level, where those leaves are the slope; 0 for a weight
  NodeId rate_tolerance = 0;  ///< of that along the equations, as for `tolerance`
  bool is_trigger = false;    ///< an event's condition has it
  /// The event whose condition has it, and which sets a state of the level whatever that was.
  std::optional<std::size_t> pinned_by;

  /// Whether its side matters even beside its wall.
  bool is_decisive() const { return jumps || is_trigger; }
};

/// The right-hand side as a solver needs it: smooth within a step, with all that may spoil a step.
struct Field {
  Graph graph;
  std::vector<NodeId> rhs;
  /// Of the noise, by state; empty if there is none.
  std::vector<NodeId> amplitudes;

  /// First the `timed` ones, which no state moves. The last `sliders` are weights: while switch k
  /// slides, on its lower mode, switch k + sliders holds mode 0 and its level is the share of the
  /// upper branch. Otherwise that mode is NaN.
  std::vector<Switch> switches;
  std::size_t timed = 0;
  std::size_t sliders = 0;
  /// By state: not 0 while it is in the level of a surface on which the solution slides.
  std::vector<NodeId> on_surface;

  /// A step must not change the sign of one: it would pass over a pole or a narrow peak.
  std::vector<NodeId> guards;
  /// Negative where a root's argument is outside its domain by more than the tolerance.
  std::vector<NodeId> margins;
  /// The parts that depend on time alone, and may have a peak between the stages of a step.
  std::vector<NodeId> inputs;
  /// And the parts that depend on states, and may have one that no guard shows. They are the last
  /// `peaks` of the inputs.
  std::size_t peaks = 0;
  /// Whether `rhs` divides by what moves, or takes its power or logarithm.
  bool may_be_singular = false;
  /// The rows of `rhs` that mention an input.
  std::vector<std::size_t> forced;
  /// By event: its condition, of the modes.
  std::vector<NodeId> conditions;
  /// By event: the values that it sets, where the `Op::direction` leaves are the states'
  /// tolerances.
  std::vector<std::vector<NodeId>> effects;

  /// The model's outputs, and then the `signal_of` each of its measures. While the solution slides,
  /// they mix the two branches as the equations do. Otherwise they keep their own switches.
  std::vector<NodeId> observed;

  /// One part of each switch.
  std::vector<NodeId> column(NodeId Switch::*part) const {
    std::vector<NodeId> nodes;
    nodes.reserve(switches.size());
    for (const Switch& which : switches) nodes.push_back(which.*part);
    return nodes;
  }
};

/// For the methods with a tolerance. `shared` has the values of those leaves, if they are known.
Field piecewise_field(Graph graph, std::span<const NodeId> rhs,
                      std::span<const NodeId> observed = {},
                      std::span<const NodeId> conditions = {}, std::span<const double> shared = {});

/// What becomes of x^n, where n is a parameter that all members share and a small whole number.
enum class WholePowers { as_written, as_products };

/// For a fixed step the equations are sampled where the steps land, and only events have switches.
Field field_of(const Model& model, bool takes_tolerance,
               WholePowers powers = WholePowers::as_written);

/// What a measure looks at. For a condition, that is above 0 where it holds.
struct Signal {
  NodeId value;
  bool holds_at_zero = false;
};
Signal signal_of(Graph& graph, const Measure& measure);

}  // namespace macrostep
