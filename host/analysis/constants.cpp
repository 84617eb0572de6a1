#include "analysis/constants.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "expr/derivative.hpp"
#include "expr/term.hpp"

namespace macrostep {
namespace {

std::vector<NodeId> leaves(Graph& graph, const std::vector<std::size_t>& states) {
  std::vector<NodeId> nodes;
  nodes.reserve(states.size() + 1);
  for (const std::size_t state : states) nodes.push_back(graph.leaf(Op::state, state));
  return nodes;
}

std::vector<NodeId> slow_leaves(Graph& graph, const PaperForm& form) {
  std::vector<NodeId> nodes = leaves(graph, form.slow);
  nodes.push_back(graph.leaf(Op::time));
  return nodes;
}

// For each row, the sum over the leaves of term(its derivative by that leaf, the leaf's position).
template <class Summand>
std::vector<NodeId> sum_over(Graph& graph, const std::vector<NodeId>& rows,
                             const std::vector<NodeId>& leaves, Summand term) {
  std::vector<NodeId> sums(rows.size(), graph.constant(0));
  for (std::size_t j = 0; j < leaves.size(); ++j) {
    const std::vector<NodeId> column = differentiate(graph, rows, leaves[j], SteepSlopes::exact);
    for (std::size_t i = 0; i < rows.size(); ++i)
      sums[i] = graph.add(sums[i], term(Term(graph, column[i]), j).id());
  }
  return sums;
}

// The max norm of a matrix is its largest row sum of magnitudes.
std::vector<NodeId> row_sums(Graph& graph, const std::vector<NodeId>& rows,
                             const std::vector<NodeId>& leaves) {
  return sum_over(graph, rows, leaves, [](Term slope, std::size_t) { return call("abs", slope); });
}

std::vector<NodeId> slow_field(const Model& model, const PaperForm& form) {
  std::vector<NodeId> g;
  g.reserve(form.slow.size());
  for (const std::size_t state : form.slow) g.push_back(model.rhs[state]);
  return g;
}

std::vector<NodeId> slow_field_slopes(Graph& graph, const Model& model, const PaperForm& form) {
  std::vector<NodeId> rows = row_sums(graph, slow_field(model, form), leaves(graph, form.fast));
  for (const NodeId row : row_sums(graph, slow_field(model, form), slow_leaves(graph, form)))
    rows.push_back(row);
  return rows;
}

// Y'' = DG*G, where t' = 1.
std::vector<NodeId> reduced_acceleration(Graph& graph, const PaperForm& form) {
  return sum_over(graph, form.reduced, slow_leaves(graph, form), [&](Term slope, std::size_t j) {
    return j < form.reduced.size() ? slope * Term(graph, form.reduced[j]) : slope;
  });
}

}  // namespace

ConstantFinder::ConstantFinder(const Problem& problem, const PaperForm& form)
    : ConstantFinder(problem, form, form.graph) {}

ConstantFinder::ConstantFinder(const Problem& problem, const PaperForm& form, Graph graph)
    : problem_(problem),
      uses_time_(problem.model.uses_time()),
      forcing_(graph, form.forcing, problem.model),
      forcing_slope_(graph, row_sums(graph, form.forcing, slow_leaves(graph, form)), problem.model),
      slow_field_(graph, slow_field(problem.model, form), problem.model),
      slow_field_slope_(graph, slow_field_slopes(graph, problem.model, form), problem.model),
      reduced_acceleration_(graph, reduced_acceleration(graph, form), problem.model) {}

Constants ConstantFinder::find(Scales scales, const Box& box, std::span<const double> varied,
                               std::vector<std::string>& notes) {
  const auto& given = problem_.given.constants;
  // A slope says nothing of a function that jumps, so `continuous` is checked where there is one.
  const auto enclose = [&](const char* assumption, const char* name, const char* what,
                           Supremum& rows, double factor, Supremum* continuous = nullptr) {
    if (const auto found = given.find(name); found != given.end()) return found->second;
    const bool jumps = continuous != nullptr && continuous->may_jump(box, varied);
    const double value = jumps ? kInfinity : factor * rows.over(box, varied);
    if (!std::isfinite(value)) {
      notes.push_back(
          fmt::format("{} fails: {} is not finite, since {} {}; [bounds] can give {}, or a box "
                      "without that point",
                      assumption, name, what,
                      jumps ? "may be undefined at a switch in the box"
                            : "has a pole or is undefined in the box",
                      name));
    }
    return value;
  };

  Constants c{scales.eps, scales.lambda};
  c.L_f = enclose("A1", "L_f", "the slope of f", forcing_slope_, scales.eps, &forcing_);
  c.L_g = enclose("A2", "L_g", "the slope of g", slow_field_slope_, 1, &slow_field_);
  c.C_f = enclose("A3", "C_f", "f", forcing_, scales.eps);
  c.C_g = enclose("A4", "C_g", "g", slow_field_, 1);
  c.C_star = enclose("A5", "C_star", "Y''", reduced_acceleration_, 1);
  if (uses_time_ && !given.contains("C_g")) c.C_g = std::max(c.C_g, 1.0);
  c.L_G = given.contains("L_G")  ? given.at("L_G")
          : std::isfinite(c.L_f) ? c.L_g * (1 + c.L_f)
                                 : kInfinity;
  return c;
}

}  // namespace macrostep
