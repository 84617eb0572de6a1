#include "expr/derivative.hpp"

#include <algorithm>

#include "expr/functions.hpp"
#include "expr/term.hpp"

namespace macrostep {
namespace {

Term chain_rule(const Function& function, Call at, Term da, Term db, SteepSlopes steep) {
  const auto part = [&](Term (*partial)(Call), Term change) {
    if (partial == nullptr || change.is_zero()) return at.f.number(0);
    const bool guard = steep == SteepSlopes::zeroed && function.is(kSteep);
    return (guard ? call("finite_or_zero", partial(at)) : partial(at)) * change;
  };
  const Term by_first = part(function.by_first, da);
  return by_first + part(function.by_second, db);
}

// Whether an infinity below the node may leave it finite, as in 1/(1 + exp(800)). Its slope then
// comes out as 0*inf, and is truly 0 or as good as that.
bool absorbs_infinity(const Graph& graph, const Node& node) {
  if (node.op == Op::divide) return graph.depends(node.args[1], kOnMotion);
  return node.op == Op::call && functions()[node.index].is(kAbsorbs);
}

// Forward mode: one pass, so the result grows linearly with the graph. It sets `change` for the
// nodes that the roots need, and returns how many those are.
std::size_t propagate(Graph& graph, std::span<const NodeId> roots, unsigned moving,
                      const std::function<NodeId(NodeId)>& seed, SteepSlopes steep,
                      std::vector<NodeId>& change) {
  const NodeId zero = graph.constant(0);
  const auto is_still = [&](NodeId id) { return !graph.depends(id, moving); };
  const std::vector<NodeId> order = graph.schedule(roots, is_still);
  for (const NodeId id : order) {
    change[id] = zero;
    if (is_still(id)) continue;
    const Node node = graph[id];
    if (node.arity == 0) change[id] = seed(id);
    const auto operands = node.operands();
    if (std::all_of(operands.begin(), operands.end(),
                    [&](NodeId a) { return change[a] == zero; })) {
      continue;
    }
    const auto d = [&](std::size_t i) { return Term(graph, change[node.args[i]]); };
    const Call at{{graph, id}, {graph, node.args[0]}, {graph, node.args[1]}};
    const auto rule = [&]() -> Term {
      switch (node.op) {
        case Op::negate:
          return -d(0);
        case Op::add:
          return d(0) + d(1);
        case Op::subtract:
          return d(0) - d(1);
        case Op::multiply:
          return at.a.id() == at.b.id() ? (at.a + at.a) * d(0) : d(0) * at.b + at.a * d(1);
        case Op::divide:
          return (d(0) - at.f * d(1)) * (1 / at.b);
        case Op::choose:
          return choose(at.a, d(1), d(2));
        default:
          return chain_rule(functions()[node.index], at, d(0), d(1), steep);
      }
    };
    const Term result = rule();
    if (result.is_zero()) continue;
    const bool guard = steep == SteepSlopes::zeroed && absorbs_infinity(graph, node);
    change[id] = (guard ? call("finite_or_zero", result) : result).id();
  }
  return order.size();
}

std::vector<NodeId> forward(Graph& graph, std::span<const NodeId> roots, unsigned moving,
                            const std::function<NodeId(NodeId)>& seed, SteepSlopes steep) {
  const NodeId zero = graph.constant(0);
  std::vector<NodeId> change(graph.size(), zero);
  propagate(graph, roots, moving, seed, steep, change);
  std::vector<NodeId> result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(change[root]);
  return result;
}

}  // namespace

std::vector<NodeId> differentiate(Graph& graph, std::span<const NodeId> roots, NodeId leaf,
                                  SteepSlopes steep) {
  return forward(
      graph, roots, graph[leaf].depends,
      [&](NodeId id) { return graph.constant(id == leaf ? 1 : 0); }, steep);
}

std::vector<NodeId> tangent(Graph& graph, std::span<const NodeId> roots, SteepSlopes steep) {
  const auto seed = [&](NodeId id) {
    return graph[id].op == Op::state ? graph.leaf(Op::direction, graph[id].index)
                                     : graph.constant(0);
  };
  return forward(graph, roots, kOnState, seed, steep);
}

std::vector<NodeId> diagonal(Graph& graph, std::span<const NodeId> roots) {
  // Each root takes a pass of its own, which is quadratic where all share one vast sum.
  constexpr std::size_t kMostVisits = 20'000'000;
  const NodeId zero = graph.constant(0);
  const NodeId one = graph.constant(1);
  std::vector<NodeId> change(graph.size(), zero);
  std::vector<NodeId> result(roots.size(), zero);
  for (std::size_t i = 0, visits = 0; i < roots.size() && visits < kMostVisits; ++i) {
    const auto seed = [&](NodeId id) {
      return graph[id].op == Op::state && graph[id].index == i ? one : zero;
    };
    visits += propagate(graph, roots.subspan(i, 1), kOnState, seed, SteepSlopes::zeroed, change);
    result[i] = change[roots[i]];
  }
  return result;
}

std::vector<NodeId> uncertainty(Graph& graph, std::span<const NodeId> roots, StateError error) {
  const Term zero(graph, graph.constant(0));
  std::vector<Term> spread(graph.size(), zero);
  const auto is_still = [&](NodeId id) { return !graph.depends(id, kOnTrajectory); };
  for (const NodeId id : graph.schedule(roots, is_still)) {
    if (is_still(id)) continue;
    const Node node = graph[id];
    const Call at{{graph, id}, {graph, node.args[0]}, {graph, node.args[1]}};
    const auto of = [&](std::size_t i) { return i < node.arity ? spread[node.args[i]] : zero; };
    const auto through = [&](Term (*partial)(Call), Term change) {
      return partial == nullptr ? zero : abs(call("finite_or_zero", partial(at))) * change;
    };
    const auto rounding = [&] {
      return error == StateError::given_alone ? zero : call("rounding", at.f);
    };
    const auto rule = [&]() -> Term {
      switch (node.op) {
        case Op::state:
          if (error != StateError::rounding) return {graph, graph.leaf(Op::direction, node.index)};
          [[fallthrough]];
        case Op::time:
          return rounding();
        case Op::multiply:
          return of(0) * abs(at.b) + abs(at.a) * of(1);
        case Op::divide:
          return (of(0) + abs(at.f) * of(1)) / abs(at.b);
        case Op::choose:
          return choose(at.a, of(1), of(2));
        case Op::call: {
          const Function& function = functions()[node.index];
          if (function.is(kJumps)) return zero;
          return through(function.by_first, of(0)) + through(function.by_second, of(1)) +
                 rounding();
        }
        default:
          return of(0) + of(1) + (error == StateError::given_and_sums ? rounding() : zero);
      }
    };
    spread[id] = rule();
  }
  std::vector<NodeId> result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(call("finite_or_zero", spread[root]).id());
  return result;
}

std::vector<std::vector<std::size_t>> sparsity(const Graph& graph, std::span<const NodeId> roots) {
  const std::vector<NodeId> order = graph.schedule(roots);
  std::size_t states = 0;
  for (const NodeId id : order) {
    if (graph[id].op == Op::state) states = std::max<std::size_t>(states, graph[id].index + 1);
  }
  std::vector<std::vector<std::size_t>> rows(roots.size());
  std::vector<std::uint64_t> mentions(graph.size());
  for (std::size_t first = 0; first < states; first += 64) {
    for (const NodeId id : order) {
      const Node& node = graph[id];
      const bool in_word = node.op == Op::state && node.index - first < 64;
      mentions[id] = in_word ? 1ULL << (node.index - first) : 0;
      for (const NodeId operand : node.operands()) mentions[id] |= mentions[operand];
    }
    for (std::size_t row = 0; row < roots.size(); ++row) {
      for (std::size_t bit = 0; bit < 64; ++bit) {
        if ((mentions[roots[row]] >> bit & 1U) != 0) rows[row].push_back(first + bit);
      }
    }
  }
  return rows;
}

}  // namespace macrostep
