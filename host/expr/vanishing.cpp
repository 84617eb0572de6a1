#include "expr/vanishing.hpp"

#include <cmath>
#include <set>
#include <utility>

#include "expr/functions.hpp"

namespace macrostep {
namespace {

std::optional<Term> logarithm_of(Term term) {
  if (term.is(1)) return term.number(0);
  if (term.calls("exp")) return term.operand(0);
  if (term.calls("pow") && term.operand(0).node().value > 0)
    return term.operand(1) * call("log", term.operand(0));
  if (term.node().op == Op::divide && term.operand(0).is(1) && term.operand(1).calls("exp"))
    return -term.operand(1).operand(0);
  return std::nullopt;
}

std::optional<std::pair<Term, Term>> as_difference(Term term) {
  if (term.node().op == Op::subtract) return std::pair(term.operand(0), term.operand(1));
  for (std::size_t i = 0; i < 2 && term.node().op == Op::add; ++i) {
    const Term taken = term.operand(i);
    if (taken.node().op == Op::negate || taken.is(-1))
      return std::pair(term.operand(1 - i), -taken);
  }
  return std::nullopt;
}

std::optional<Vanishing> vanishing_difference(Term a, Term b) {
  const std::optional<Term> log_a = logarithm_of(a);
  const std::optional<Term> log_b = logarithm_of(b);
  if (a.is(1) && log_b) return Vanishing{*log_b, -call("exprel", *log_b)};
  if (b.is(1) && log_a) return Vanishing{*log_a, call("exprel", *log_a)};
  if (log_a && log_b) {
    // From the larger of the two, which cannot give 0*inf.
    const Term gap = *log_a - *log_b;
    return Vanishing{gap, call("max", a, b) * call("exprel", -abs(gap))};
  }
  const Term cosine = a.is(1) ? b : a;
  if ((!a.is(1) && !b.is(1)) || !cosine.calls("cos")) return std::nullopt;
  const Term w = cosine.operand(0);
  const Term half = call("sinc", 0.5 * w);
  return Vanishing{w * w, (a.is(1) ? 0.5 : -0.5) * half * half};
}

// Gives each leaf an irregular value near `scale`, but for one that is free.
struct Sampler {
  const Graph& graph;
  NodeId free;
  double scale;

  double at(NodeId id, double x) const {
    const Node& node = graph[id];
    if (node.op == Op::constant) return node.value;
    if (node.arity == 0) return id == free ? x : scale * (0.5 + std::fmod(id * 0.6180339887, 1));
    double values[3] = {};
    for (std::size_t i = 0; i < node.arity; ++i) values[i] = at(node.args[i], x);
    return apply(node, values[0], values[1], values[2]);
  }

  // By the secant method; NaN if that fails.
  double solve(NodeId id) const {
    double x[] = {0.7, 1.3};
    for (int iteration = 0; iteration < 50; ++iteration) {
      const double value = at(id, x[1]);
      const double step = value == 0 ? 0 : value * (x[1] - x[0]) / (value - at(id, x[0]));
      x[0] = std::exchange(x[1], x[1] - step);
      if (!(std::abs(step) > 1e-14 * std::abs(x[1]))) return x[1];
    }
    return NAN;
  }

  // How large `top` is at the zero of `zero_of`, against its size close by.
  double residual(NodeId top, NodeId zero_of) const {
    const double root = solve(zero_of);
    return std::abs(at(top, root) / at(top, root == 0 ? 0.01 * scale : 1.01 * root));
  }
};

void collect_leaves(const Graph& graph, NodeId id, std::set<NodeId>& leaves) {
  if (graph[id].arity == 0 && graph[id].depends != 0) leaves.insert(id);
  for (const NodeId operand : graph[id].operands()) collect_leaves(graph, operand, leaves);
}

}  // namespace

std::optional<Vanishing> as_vanishing(Term term) {
  if (const auto difference = as_difference(term))
    return vanishing_difference(difference->first, difference->second);
  if (term.node().op != Op::call) return std::nullopt;
  const Term w = term.operand(0);
  if (term.calls("expm1")) return Vanishing{w, call("exprel", w)};
  if (term.calls("sin")) return Vanishing{w, call("sinc", w)};
  if (term.calls("tan")) return Vanishing{w, call("sinc", w) / call("cos", w)};
  if (term.calls("sinh")) return Vanishing{w, 0.5 * (call("exprel", w) + call("exprel", -w))};
  if (term.calls("tanh")) return Vanishing{w, 1 / (w + 1 / call("exprel", 2 * w))};
  if (term.calls("asin")) return Vanishing{w, 1 / call("sinc", term)};
  if (term.calls("log1p")) return Vanishing{w, 1 / call("exprel", term)};
  if (term.calls("log")) return Vanishing{-1 + w, 1 / call("exprel", term)};
  return std::nullopt;
}

std::optional<NodeId> find_common_zero(const Graph& graph, NodeId top, NodeId zero_of) {
  constexpr double kZero = 1e-10;
  std::set<NodeId> above;
  std::set<NodeId> below;
  collect_leaves(graph, top, above);
  collect_leaves(graph, zero_of, below);
  for (const NodeId leaf : below) {
    if (!above.contains(leaf)) continue;
    // The second scale shows a tiny constant that the first has rounded away.
    if (Sampler{graph, leaf, 1}.residual(top, zero_of) < kZero &&
        !(Sampler{graph, leaf, 1e-40}.residual(top, zero_of) >= kZero)) {
      return leaf;
    }
  }
  return std::nullopt;
}

}  // namespace macrostep
