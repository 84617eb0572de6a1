#include "field/domains.hpp"

#include "expr/derivative.hpp"

namespace macrostep {
namespace {

bool is_arc(Term term) { return term.calls("asin") || term.calls("acos"); }

}  // namespace

std::optional<Term> domain_of(Term term) {
  if (term.node().op != Op::call || !term.operand(0).depends(kOnTrajectory)) return std::nullopt;
  const Term argument = term.operand(0);
  if (term.calls("sqrt")) return argument;
  if (is_arc(term)) return 1 - abs(argument);
  if (!term.calls("pow")) return std::nullopt;
  const Term exponent = term.operand(1);
  const Term is_whole = call("equal", exponent, call("floor", exponent));
  if (is_whole.is(1)) return std::nullopt;
  return choose(is_whole, term.number(0), argument);
}

std::vector<NodeId> clamp_to_domains(Graph& graph, std::span<const NodeId> roots, Leeway leeway) {
  // The uncertainties of all domains in one pass, before the arguments are rewritten.
  std::vector<NodeId> bounded;
  std::vector<NodeId> domains;
  for (const NodeId id : graph.schedule(roots)) {
    if (const auto domain = domain_of({graph, id})) {
      bounded.push_back(id);
      domains.push_back(domain->id());
    }
  }
  std::vector<NodeId> slack(graph.size());
  if (leeway == Leeway::rounding) domains = uncertainty(graph, domains, StateError::rounding);
  if (leeway == Leeway::tolerance) {
    domains = uncertainty(graph, domains, StateError::given);
    for (NodeId& spread : domains) spread = (kTolerancesOutside * Term(graph, spread)).id();
  }
  for (std::size_t i = 0; i < bounded.size(); ++i) slack[bounded[i]] = domains[i];

  return graph.rewrite(roots, [&](const Node& node, NodeId original) -> std::optional<NodeId> {
    if (!domain_of({graph, original})) return std::nullopt;
    const Term whole(graph, graph.rebuild(node, node.args));
    const Term argument = whole.operand(0);
    const Term domain = domain_of(whole).value();
    Term clamped = call("nonnegative", argument);
    if (is_arc(whole)) clamped = call("within_one", argument);
    if (whole.calls("pow") && !(domain == argument))
      clamped = choose(domain.operand(0), argument, clamped);
    if (leeway != Leeway::unlimited)
      clamped = choose(less(domain, -Term(graph, slack[original])), argument, clamped);
    return graph.rebuild(node, {clamped.id(), node.args[1]});
  });
}

}  // namespace macrostep
