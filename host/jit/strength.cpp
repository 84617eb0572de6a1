#include "jit/strength.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "expr/functions.hpp"

namespace macrostep {
namespace {

// A power multiplies the error of an exponential, and a factor moves the point where it overflows.
constexpr double kHighestSharedPower = 8;
constexpr double kLargestSharedOffset = 8;

// By node: whether its last bit can decide something.
std::vector<bool> find_exact_nodes(const Graph& graph, const std::vector<NodeId>& roots) {
  enum Place : unsigned char { kFree, kUnderRoot, kExact };
  std::vector<Place> place(graph.size(), kFree);
  std::vector<bool> is_exact(graph.size());
  for (const NodeId id : graph.users_first(roots)) {
    const Node& node = graph[id];
    Place below = place[id];
    is_exact[id] = below == kExact;
    if (below == kUnderRoot && (node.op == Op::add || node.op == Op::subtract)) below = kExact;
    if (graph.calls(id, "nonnegative")) below = std::max(below, kUnderRoot);
    if (graph.calls(id, "within_one") ||
        (node.op == Op::call && functions()[node.index].is(kJumps)))
      below = kExact;
    for (const NodeId operand : node.operands()) place[operand] = std::max(place[operand], below);
  }
  return is_exact;
}

// slope*base + offset, with literal numbers.
struct AffineForm {
  Term base;
  double slope = 1;
  double offset = 0;
};

AffineForm affine_form(const Graph& graph, Term term) {
  for (AffineForm form{term};;) {
    const Node node = form.base.node();
    if (node.op == Op::negate) {
      form = {form.base.operand(0), -form.slope, form.offset};
      continue;
    }
    if (node.op != Op::add && node.op != Op::subtract && node.op != Op::multiply) return form;
    const bool is_number_first = graph.constant_value(node.args[0]).has_value();
    const auto number = graph.constant_value(node.args[is_number_first ? 0 : 1]);
    if (!number) return form;
    form.base = form.base.operand(is_number_first ? 1 : 0);
    if (node.op == Op::multiply) {
      form.slope *= *number;
    } else {
      const bool subtracts = node.op == Op::subtract;
      form.offset += form.slope * (subtracts && !is_number_first ? -*number : *number);
      if (subtracts && is_number_first) form.slope = -form.slope;
    }
  }
}

// A product as its one factor that moves, and all the others.
std::pair<Term, Term> split_off_coefficient(Term moving) {
  for (Term coefficient = moving.number(1);;) {
    const Op op = moving.node().op;
    if (op == Op::negate) {
      coefficient = -coefficient;
      moving = moving.operand(0);
      continue;
    }
    if (op != Op::multiply) return {moving, coefficient};
    const std::size_t fixed = moving.operand(0).depends(kOnMotion) ? 1 : 0;
    if (moving.operand(fixed).depends(kOnMotion)) return {moving, coefficient};
    if (moving.operand(fixed).is_zero()) return {moving, coefficient};
    coefficient = coefficient * moving.operand(fixed);
    moving = moving.operand(1 - fixed);
  }
}

// x/eps becomes x*(1/eps), whose second factor is computed once per member. A gating rate
// a/(c*exprel(x)) becomes (a/c)*x/(exp(x) - 1), with one division for two.
std::vector<NodeId> save_divisions(Graph& graph, const std::vector<NodeId>& roots) {
  const std::vector<bool> is_exact = find_exact_nodes(graph, roots);
  const auto divide = [&](NodeId a, Term b) {
    return graph.depends(a, kOnMotion) ? graph.multiply(a, graph.divide(graph.constant(1), b.id()))
                                       : graph.divide(a, b.id());
  };
  return graph.rewrite(roots, [&](const Node& node, NodeId original) -> std::optional<NodeId> {
    if (node.op != Op::divide || is_exact[original]) return std::nullopt;
    const Term divisor(graph, node.args[1]);
    if (!divisor.depends(kOnMotion)) return divide(node.args[0], divisor);
    const auto [moving, coefficient] = split_off_coefficient(divisor);
    if (!moving.calls("exprel")) return std::nullopt;
    const Term x = moving.operand(0);
    return graph.multiply(divide(node.args[0], coefficient),
                          call("inverse_exprel", x, call("exp", x)).id());
  });
}

// exp(k*x + d) becomes exp(d)*exp(x)^k where exp(x) is needed anyway, as in the rates of a channel.
std::vector<NodeId> share_exponentials(Graph& graph, const std::vector<NodeId>& roots) {
  struct Exponential {
    NodeId id;
    AffineForm argument;
  };
  const std::vector<bool> is_exact = find_exact_nodes(graph, roots);
  std::vector<Exponential> all;
  for (const NodeId id : graph.schedule(roots)) {
    if (!graph.calls(id, "exp") || !graph.depends(id, kOnMotion) || is_exact[id]) continue;
    const AffineForm argument = affine_form(graph, Term(graph, id).operand(0));
    if (std::isnormal(argument.slope)) all.push_back({id, argument});
  }
  std::ranges::stable_sort(all, {}, [](const auto& e) { return std::abs(e.argument.slope); });

  std::map<NodeId, std::vector<Exponential>> computed;  // by base
  std::map<NodeId, NodeId> replacements;
  for (const Exponential& wanted : all) {
    std::vector<Exponential>& candidates = computed[wanted.argument.base.id()];
    for (const auto& [id, known] : candidates) {
      const double ratio = wanted.argument.slope / known.slope;
      const double k = std::round(ratio);
      const double d = wanted.argument.offset - k * known.offset;
      if (k >= 1 && k <= kHighestSharedPower && std::abs(ratio - k) <= 0x1p-51 * k &&
          std::abs(d) <= kLargestSharedOffset) {
        replacements[wanted.id] =
            graph.multiply(graph.constant(std::exp(d)), graph.power(id, graph.constant(k)));
        break;
      }
    }
    if (!replacements.contains(wanted.id)) candidates.push_back(wanted);
  }
  if (replacements.empty()) return roots;
  return graph.rewrite(roots, [&](const Node&, NodeId original) -> std::optional<NodeId> {
    const auto found = replacements.find(original);
    return found == replacements.end() ? std::nullopt : std::optional(found->second);
  });
}

}  // namespace

std::vector<NodeId> reduce_strength(Graph& graph, std::vector<NodeId> roots) {
  roots = save_divisions(graph, roots);
  return share_exponentials(graph, roots);
}

}  // namespace macrostep
