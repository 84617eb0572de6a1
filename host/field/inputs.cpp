#include "field/inputs.hpp"

#include <algorithm>

#include "expr/functions.hpp"

namespace macrostep {
namespace {

// Whether the node is a linear function of its operands that move.
bool is_linear(const Graph& graph, const Node& node) {
  const auto moves = [&](std::size_t i) { return graph.depends(node.args[i], kOnTrajectory); };
  switch (node.op) {
    case Op::multiply:
      return !moves(0) || !moves(1);
    case Op::divide:
      return !moves(1);
    case Op::choose:
      return !moves(0);
    default:
      return node.op != Op::call;
  }
}

}  // namespace

std::vector<bool> find_affine(const Graph& graph, std::span<const NodeId> roots) {
  std::vector<bool> is_affine(graph.size());
  for (const NodeId id : graph.schedule(roots)) {
    const auto operands = graph[id].operands();
    is_affine[id] = !graph.depends(id, kOnTrajectory) ||
                    (is_linear(graph, graph[id]) &&
                     std::all_of(operands.begin(), operands.end(),
                                 [&](NodeId operand) { return is_affine[operand]; }));
  }
  return is_affine;
}

std::vector<NodeId> find_inputs(const Graph& graph, std::span<const NodeId> roots) {
  const std::vector<bool> is_affine = find_affine(graph, roots);
  std::vector<bool> is_reshaped(graph.size());  // by a function or a division further up
  std::vector<NodeId> inputs;
  for (const NodeId id : graph.users_first(roots)) {
    const Node& node = graph[id];
    const bool reshapes = !is_linear(graph, node) && node.op != Op::multiply;
    for (const NodeId operand : node.operands()) {
      if (reshapes || is_reshaped[id]) is_reshaped[operand] = true;
    }
    if (!graph.depends(id, kOnTime) || graph.depends(id, kOnState) || is_linear(graph, node))
      continue;
    const bool is_sinusoid =
        (graph.calls(id, "sin") || graph.calls(id, "cos")) && is_affine[node.args[0]];
    const bool jumps =
        node.op == Op::choose || (node.op == Op::call && functions()[node.index].is(kJumps));
    if (!jumps && (!is_sinusoid || is_reshaped[id])) inputs.push_back(id);
  }
  return inputs;
}

}  // namespace macrostep
