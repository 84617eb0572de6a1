#include "field/curves.hpp"

#include <algorithm>

#include "expr/derivative.hpp"
#include "field/domains.hpp"
#include "field/inputs.hpp"
#include "field/switches.hpp"

namespace macrostep {
namespace {

// `switches` are the field's, with no level, and then those of the cells.
std::vector<NodeId> find_cells(Graph& graph, const std::vector<Switch>& switches,
                               std::size_t first) {
  std::vector<NodeId> cells;
  cells.reserve(switches.size());
  for (std::size_t k = 0; k < switches.size(); ++k) cells.push_back(graph.leaf(Op::mode, k));
  // A level and its tolerance use earlier cells only.
  for (std::size_t k = first; k < switches.size(); ++k) {
    const std::vector<NodeId> parts = graph.rewrite(
        std::array{switches[k].level, switches[k].tolerance},
        [&](const Node& node, NodeId) -> std::optional<NodeId> {
          return node.op == Op::mode ? std::optional(cells[node.index]) : std::nullopt;
        });
    const Term level(graph, parts[0]);
    const Term cell(graph, mode_at(graph, switches[k], parts[0]));
    const Term is_zero = less(abs(level), {graph, parts[1]});
    cells[k] = (switches[k].is_floor ? cell : choose(is_zero, cell.number(0), cell)).id();
  }
  return cells;
}

}  // namespace

Curves find_curves(Field& field, std::span<const NodeId> signals) {
  Graph& graph = field.graph;
  const std::size_t first = field.switches.size();
  std::vector<Switch> switches(first, {graph.constant(0)});
  const std::vector<NodeId> lifted = lift_switches(graph, signals, switches);

  Curves curves;
  for (std::size_t k = first; k < switches.size(); ++k) {
    curves.values.push_back(switches[k].level);
    curves.is_floor.push_back(switches[k].is_floor);
  }
  for (const NodeId signal : lifted) {
    const auto known = std::find(curves.values.begin(), curves.values.end(), signal);
    curves.of_signal.push_back(known - curves.values.begin());
    if (known == curves.values.end()) curves.values.push_back(signal);
  }
  const std::vector<bool> is_affine = find_affine(graph, curves.values);
  curves.are_affine = std::all_of(curves.values.begin(), curves.values.end(),
                                  [&](NodeId value) { return is_affine[value]; });
  curves.tolerances = uncertainty(graph, curves.values, StateError::given_and_sums);
  curves.bumps = clamp_to_domains(graph, find_bumps(graph, curves.values), Leeway::tolerance);
  curves.values = clamp_to_domains(graph, curves.values, Leeway::tolerance);
  for (std::size_t k = first; k < switches.size(); ++k) {
    switches[k].level = curves.values[k - first];
    switches[k].tolerance = curves.tolerances[k - first];
  }
  curves.cells = find_cells(graph, switches, first);
  return curves;
}

std::vector<NodeId> find_bumps(Graph& graph, std::span<const NodeId> roots) {
  std::vector<NodeId> bumps;
  for (const NodeId id : graph.schedule(roots)) {
    const Node node = graph[id];
    if (node.op == Op::call && graph.depends(id, kOnTrajectory)) bumps.push_back(id);
    if (node.op == Op::divide && graph.depends(node.args[1], kOnTrajectory))
      bumps.push_back(graph.divide(graph.constant(1), node.args[1]));
  }
  return bumps;
}

}  // namespace macrostep
