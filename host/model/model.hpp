#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "expr/graph.hpp"
#include "expr/tape.hpp"
#include "kernel/launch.hpp"
#include "model/written.hpp"

namespace macrostep {

using kernel::Statistic;

/// In the order of Statistic.
inline constexpr std::array kStatisticNames{"max",  "min",     "argmax", "argmin", "integral",
                                            "mean", "final",   "count",  "period", "first",
                                            "last", "min_gap", "max_gap"};

/// Something that the results hold.
struct Quantity {
  std::string name;
  NodeId value;
  std::optional<std::size_t> state;  ///< if it is one, and no output
};

/// A statistic of an expression over a window of time.
struct Measure {
  Statistic statistic;
  NodeId of;
  double from;
  double to;

  bool is_of_condition() const { return statistic >= Statistic::count; }
};

/// The term amplitude*dW of a state's equation, in Ito's sense.
struct Noise {
  std::size_t state;
  NodeId amplitude;
};

/// The times from + k*every, for the whole k from 0 that are under count. All may differ by member.
struct Schedule {
  NodeId from;
  NodeId every;
  NodeId count;
};

struct Event {
  struct Assignment {
    bool is_to_state;
    std::size_t target;  ///< a state, or an `Op::assigned` leaf
    NodeId value;
  };

  std::string name;
  Place place;
  NodeId condition;                 ///< it fires as this turns true
  std::vector<Schedule> schedules;  ///< and at these times
  std::vector<Assignment> assignments;
  Manner manner;
};

/// The equations u' = F(t, u), over leaves for the shared and the varied numbers.
struct Model {
  Graph graph;
  std::vector<double> shared;  ///< the values of the `Op::shared` leaves
  /// What the study writes for each `Op::varied` leaf, before any member varies it; or NaN.
  std::vector<double> nominal;
  std::vector<std::string> states;
  std::vector<bool> is_fast;
  bool is_time_fast = false;  ///< whether time runs during the bursts of hmm
  std::vector<NodeId> rhs;
  std::vector<Noise> noise;  ///< by ascending state
  std::vector<NodeId> initial;
  std::map<std::string, NodeId> parameters;
  std::vector<Event> events;
  std::size_t assigned = 0;    ///< the parameters that they set
  std::vector<Quantity> kept;  ///< at the saved times
  std::vector<Measure> measures;
  /// In their values, `Op::state` leaf k stands for `measures[k]`. Each measure is a feature.
  std::vector<Quantity> features;

  std::size_t size() const { return states.size(); }
  bool uses_time() const {
    const auto is_timed = [&](NodeId id) { return graph.depends(id, kOnTime); };
    return std::ranges::any_of(rhs, is_timed) ||
           std::ranges::any_of(noise, is_timed, &Noise::amplitude);
  }
  Tape tape(std::span<const NodeId> roots) const { return {graph, roots, shared}; }

  /// What is kept beside states.
  std::vector<NodeId> outputs() const {
    std::vector<NodeId> values;
    for (const Quantity& quantity : kept) {
      if (!quantity.state) values.push_back(quantity.value);
    }
    return values;
  }
  std::vector<NodeId> feature_values() const {
    std::vector<NodeId> values;
    values.reserve(features.size());
    for (const Quantity& feature : features) values.push_back(feature.value);
    return values;
  }

  std::vector<std::size_t> fast_states() const { return states_where(true); }
  std::vector<std::size_t> slow_states() const { return states_where(false); }

 private:
  std::vector<std::size_t> states_where(bool fast) const {
    std::vector<std::size_t> found;
    for (std::size_t i = 0; i < size(); ++i) {
      if (is_fast[i] == fast) found.push_back(i);
    }
    return found;
  }
};

}  // namespace macrostep
