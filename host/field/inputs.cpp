#include "field/inputs.hpp"

#include <algorithm>
#include <cmath>

#include "expr/functions.hpp"
#include "expr/tape.hpp"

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

// The flanks of sin(x)^15 are still wide enough for the error estimate to see.
constexpr double kSteepPower = 16;

// How an expression moves with the states.
struct Shape {
  NodeId base;  // of which it is a whole power
  double degree = 1;
  std::uint64_t states = 0;  // their indices modulo 64, as bits
  bool has_sinusoid = false;
  bool may_turn = false;  // as one state rises, other than by being a square
};

std::vector<Shape> find_shapes(const Graph& graph, const std::vector<NodeId>& order) {
  std::vector<Shape> shapes(graph.size());
  for (const NodeId id : order) {
    const Node& node = graph[id];
    Shape own{id};
    if (node.op == Op::state) own.states = 1ULL << (node.index % 64);
    const Shape& a = shapes[node.args[0]];
    const Shape& b = shapes[node.args[1]];
    const bool is_power = node.op == Op::multiply && a.base == b.base;
    if (is_power) own = {a.base, a.degree + b.degree};
    own.has_sinusoid = (graph.calls(id, "sin") || graph.calls(id, "cos")) && a.states != 0;
    own.may_turn = own.has_sinusoid || (node.arity == 2 && !is_power && (a.states & b.states) != 0);
    for (const NodeId operand : node.operands()) {
      own.states |= shapes[operand].states;
      own.has_sinusoid |= shapes[operand].has_sinusoid;
      own.may_turn |= shapes[operand].may_turn;
    }
    shapes[id] = own;
  }
  return shapes;
}

}  // namespace

std::vector<NodeId> find_peaks(const Graph& graph, std::span<const NodeId> roots,
                               std::span<const double> shared) {
  const std::vector<Shape> shapes = find_shapes(graph, graph.schedule(roots));
  const auto is_steep_power = [&](NodeId base, NodeId exponent) {
    const unsigned known = shared.empty() ? 0 : kOnShared;
    if (graph.depends(exponent, ~known)) return shapes[base].may_turn || shapes[exponent].may_turn;
    return std::abs(Tape(graph, {&exponent, 1}, shared)[0]) >= kSteepPower;
  };
  const auto is_peak = [&](NodeId id) {
    const Node& node = graph[id];
    if (shapes[id].degree >= kSteepPower) return true;
    if (node.op == Op::divide) return shapes[node.args[1]].has_sinusoid;
    if (graph.calls(id, "pow")) return is_steep_power(node.args[0], node.args[1]);
    return shapes[node.args[0]].may_turn &&
           std::ranges::any_of(std::array{"exp", "expm1", "tanh", "erf", "atan", "cosh"},
                               [&](const char* name) { return graph.calls(id, name); });
  };
  std::vector<bool> is_lower_power(graph.size());
  std::vector<NodeId> peaks;
  for (const NodeId id : graph.users_first(roots)) {
    if (!graph.depends(id, kOnState)) continue;
    for (const NodeId operand : graph[id].operands()) {
      if (shapes[id].degree > 1 && operand != shapes[id].base) is_lower_power[operand] = true;
    }
    if (!is_lower_power[id] && is_peak(id)) peaks.push_back(id);
  }
  return peaks;
}

bool may_be_singular(const Graph& graph, std::span<const NodeId> roots) {
  return std::ranges::any_of(graph.schedule(roots), [&](NodeId id) {
    const Node& node = graph[id];
    if (node.op == Op::divide || graph.calls(id, "quotient"))
      return graph.depends(node.args[1], kOnTrajectory);
    return (graph.calls(id, "pow") || graph.calls(id, "log") || graph.calls(id, "log10") ||
            graph.calls(id, "log1p")) &&
           graph.depends(node.args[0], kOnTrajectory);
  });
}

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
