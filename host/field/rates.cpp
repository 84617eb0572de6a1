#include "field/rates.hpp"

#include <algorithm>

#include "expr/derivative.hpp"
#include "expr/term.hpp"

namespace macrostep {
namespace {

// Whether the value follows that state everywhere, which 1 and max(x, 1) do not.
bool follows_state(const Graph& graph, NodeId value, NodeId state) {
  const std::vector<NodeId> parts = graph.schedule(
      {&value, 1}, [&](NodeId id) { return graph.calls(id, "min") || graph.calls(id, "max"); });
  return std::find(parts.begin(), parts.end(), state) != parts.end();
}

}  // namespace

void find_level_rates(Field& field) {
  if (field.switches.empty()) return;
  Graph& graph = field.graph;
  // A weight's rate would take second derivatives, and its side matters little beside its wall.
  std::vector<NodeId> levels = field.column(&Switch::level);
  levels.resize(levels.size() - field.sliders);
  for (Switch& which : field.switches) {
    which.rate = graph.constant(0);
    which.rate_tolerance = graph.constant(1);
  }
  const std::vector<NodeId> rates = tangent(graph, levels, SteepSlopes::zeroed);
  const std::vector<NodeId> drifts =
      differentiate(graph, levels, graph.leaf(Op::time), SteepSlopes::zeroed);
  for (std::size_t k = 0; k < rates.size(); ++k)
    field.switches[k].rate = graph.add(rates[k], drifts[k]);
  // The errors of the states count through their slopes alone: they hardly bend a level that is
  // passed.
  const std::vector<NodeId> slopes = uncertainty(graph, field.rhs, StateError::given);
  const std::vector<NodeId> tolerances = graph.rewrite(
      uncertainty(graph, levels, StateError::given_alone), [&](const Node& node, NodeId) {
        return node.op == Op::direction ? std::optional(slopes[node.index]) : std::nullopt;
      });
  for (std::size_t k = 0; k < rates.size(); ++k) field.switches[k].rate_tolerance = tolerances[k];
}

void find_pins(Field& field, const std::vector<Event>& events) {
  Graph& graph = field.graph;
  for (std::size_t e = 0; e < events.size(); ++e) {
    for (const NodeId id : graph.schedule({&field.conditions[e], 1})) {
      if (graph[id].op != Op::mode) continue;
      Switch& which = field.switches[graph[id].index];
      const std::vector<NodeId> parts = graph.schedule({&which.level, 1});
      for (const auto& [is_to_state, target, value] : events[e].assignments) {
        if (!is_to_state || which.is_floor || which.pinned_by) continue;
        const NodeId state = graph.leaf(Op::state, target);
        if (std::find(parts.begin(), parts.end(), state) != parts.end() &&
            !follows_state(graph, value, state))
          which.pinned_by = e;
      }
    }
  }
}

}  // namespace macrostep
