#include "expr/tighten.hpp"

#include "expr/term.hpp"

namespace macrostep {
namespace {

// top/factor, if it is the top or one of its first two factors.
std::optional<Term> cofactor(Term top, Term factor) {
  if (top == factor) return top.number(1);
  if (top.node().op != Op::multiply) return std::nullopt;
  if (top.operand(0) == factor) return top.operand(1);
  return top.operand(1) == factor ? std::optional(top.operand(0)) : std::nullopt;
}

}  // namespace

std::vector<NodeId> tighten(Graph& graph, std::span<const NodeId> roots) {
  return graph.rewrite(roots, [&](const Node& node, NodeId) -> std::optional<NodeId> {
    if (node.op != Op::divide || graph[node.args[1]].op != Op::add) return std::nullopt;
    const Term top(graph, node.args[0]);
    const Term sum(graph, node.args[1]);
    for (const std::size_t i : {0, 1}) {
      const Term a = sum.operand(i);
      const Term k = sum.operand(1 - i);
      const std::optional<Term> rest = cofactor(top, a);
      if (!rest || !a.depends(kOnTrajectory)) continue;
      const Term zero = a.number(0);
      return choose(less(zero, a) * less(zero, k), *rest / (1 + k / a), top / sum).id();
    }
    return std::nullopt;
  });
}

}  // namespace macrostep
