#include "jit/symbolic_lu.hpp"

#include <map>

#include "expr/derivative.hpp"
#include "expr/term.hpp"

namespace macrostep {
namespace {

using SparseRows = std::vector<std::map<std::size_t, Term>>;

SparseRows jacobian_rows(Graph& graph, std::span<const NodeId> rhs, const Elimination& plan) {
  const std::size_t n = rhs.size();
  const Term zero(graph, graph.constant(0));
  SparseRows rows(n);
  for (std::size_t row = 0; row < n; ++row) {
    for (const std::size_t column : plan.rows[row]) rows[row].emplace(column, zero);
  }
  for (std::size_t column = 0; column < n; ++column) {
    const NodeId state = graph.leaf(Op::state, plan.order[column]);
    const std::vector<NodeId> slopes = differentiate(graph, rhs, state, SteepSlopes::zeroed);
    for (std::size_t row = 0; row < n; ++row) {
      const auto entry = rows[row].find(column);
      if (entry != rows[row].end()) entry->second = Term(graph, slopes[plan.order[row]]);
    }
  }
  return rows;
}

}  // namespace

std::vector<NodeId> jacobian_entries(Graph& graph, std::span<const NodeId> rhs,
                                     const Elimination& plan) {
  const SparseRows rows = jacobian_rows(graph, rhs, plan);
  std::vector<NodeId> entries;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const std::size_t column : plan.rows[row]) entries.push_back(rows[row].at(column).id());
  }
  return entries;
}

SymbolicSolve solve_symbolically(Graph& graph, std::span<const NodeId> rhs,
                                 const Elimination& plan) {
  const std::size_t n = rhs.size();
  const Term shift(graph, graph.leaf(Op::shift));
  const Term zero = shift.number(0);
  // Off the diagonal these are the entries of J, and so minus those of shift*I - J.
  SparseRows rows = jacobian_rows(graph, rhs, plan);

  std::vector<Term> inverse_pivot;
  std::vector<Term> x;
  std::vector<NodeId> self_rates(n);
  Term growth = zero;
  Term cancellation = zero;
  for (std::size_t row = 0; row < n; ++row) {
    const Term diagonal = rows[row].at(row);
    Term side(graph, graph.leaf(Op::direction, plan.order[row]));
    for (auto entry = rows[row].begin(); entry->first < row; ++entry) {
      const std::size_t above = entry->first;
      const Term multiple = entry->second * inverse_pivot[above];
      for (auto upper = rows[above].upper_bound(above); upper != rows[above].end(); ++upper) {
        Term& target = rows[row].at(upper->first);
        target = target + multiple * upper->second;
      }
      side = side + multiple * x[above];
    }
    x.push_back(side);
    const Term reduced = rows[row].at(row);
    self_rates[plan.order[row]] =
        (reduced == diagonal ? reduced : call("max", reduced, diagonal)).id();
    inverse_pivot.push_back(call("invert_pivot", shift - reduced));
    const Term ratio = shift * inverse_pivot[row];
    growth = growth + ratio * ratio;
    cancellation = cancellation + abs(diagonal * inverse_pivot[row]);
  }

  SymbolicSolve solve{std::vector<NodeId>(n), growth.id(), cancellation.id(), self_rates};
  for (std::size_t row = n; row-- > 0;) {
    // The latest unknown comes last, which keeps the chain of dependent operations short.
    for (auto upper = rows[row].rbegin(); upper->first > row; ++upper) {
      x[row] = x[row] + upper->second * x[upper->first];
    }
    x[row] = x[row] * inverse_pivot[row];
    solve.solution[plan.order[row]] = x[row].id();
  }
  return solve;
}

}  // namespace macrostep
