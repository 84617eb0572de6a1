#include "analysis/paper_form.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "expr/derivative.hpp"
#include "expr/functions.hpp"

namespace macrostep {
namespace {

bool is_piecewise(const Graph& graph, NodeId root) {
  const std::vector<NodeId> nodes = graph.schedule({&root, 1});
  return std::any_of(nodes.begin(), nodes.end(), [&](NodeId id) {
    if (!graph.depends(id, kOnMotion)) return false;
    if (graph[id].op != Op::call) return graph[id].op == Op::choose;
    const Function& function = functions()[graph[id].index];
    return function.is(kJumps) || function.name == "abs" || function.name == "min" ||
           function.name == "max";
  });
}

// Tells what an entry of the Jacobian depends on, where the algebra hides it, as in
// (y - x)*(1 + y)/(1 + y). An analytic function that is constant at random points is constant.
class Prober {
 public:
  Prober(const Problem& problem, Graph& graph) : problem_(problem), graph_(graph) {}

  // The entry free of states and time, if it is.
  std::optional<NodeId> as_constant(NodeId entry) {
    if (!graph_.depends(entry, kOnMotion)) return entry;
    if (is_piecewise(graph_, entry)) return std::nullopt;
    const auto pin = [&](const Node& node, NodeId) -> std::optional<NodeId> {
      if (node.op != Op::state && node.op != Op::time) return std::nullopt;
      return graph_.constant(0.7 + 0.013 * node.index);
    };
    const NodeId pinned = graph_.rewrite({&entry, 1}, pin)[0];
    return is_negligible(graph_.subtract(entry, pinned), pinned) ? std::optional(pinned)
                                                                 : std::nullopt;
  }

  // Whether `value` is always 0, up to the rounding of terms of the size of `scale`.
  bool is_negligible(NodeId value, NodeId scale) {
    if (graph_.is(value, 0)) return true;
    if (is_piecewise(graph_, value)) return false;
    Tape tape(graph_, std::array{value, scale}, problem_.model.shared);
    std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the answer must not vary
    int witnesses = 0;
    for (const std::uint64_t member : problem_.ensemble.spread(kMembers)) {
      tape.set_member(problem_.ensemble.member(member));
      for (int point = 0; point < kPoints; ++point) {
        const auto draw = [&] {
          return static_cast<double>(random() >> 11U) * 0x1p-52 - (point % 2 == 0 ? -0.1 : 1);
        };
        StateVector u(problem_.model.size());
        std::generate(u.begin(), u.end(), draw);
        tape.evaluate(draw(), u.data());
        if (std::abs(tape[0]) > 1e-12 * std::abs(tape[1])) return false;
        witnesses += std::isfinite(tape[0]) ? 1 : 0;
      }
    }
    return witnesses >= kPoints / 4;
  }

 private:
  static constexpr int kMembers = 17;
  static constexpr int kPoints = 16;

  const Problem& problem_;
  Graph& graph_;
};

std::vector<NodeId> with_fast_states(PaperForm& form, const std::vector<NodeId>& roots,
                                     const std::vector<NodeId>& values) {
  return form.graph.rewrite(roots, [&](const Node& node, NodeId) -> std::optional<NodeId> {
    const auto found = std::lower_bound(form.fast.begin(), form.fast.end(), node.index);
    if (node.op != Op::state || found == form.fast.end() || *found != node.index)
      return std::nullopt;
    return values[found - form.fast.begin()];
  });
}

}  // namespace

std::variant<PaperForm, std::string> find_paper_form(const Problem& problem) {
  const Model& model = problem.model;
  PaperForm form{model.graph, model.fast_states(), model.slow_states()};
  if (form.fast.empty())
    return R"(no state is named fast; put such as fast = ["x"] at the top of the file)";
  if (form.slow.empty()) return "every state is named fast";
  std::vector<NodeId> fast_rhs;
  for (const std::size_t state : form.fast) fast_rhs.push_back(model.rhs[state]);

  Graph& graph = form.graph;
  Prober prober(problem, graph);
  for (std::size_t j = 0; j < form.fast.size(); ++j) {
    const auto entry = [&](std::size_t i) {
      return fmt::format("d({}')/d{}", model.states[form.fast[i]], model.states[form.fast[j]]);
    };
    const std::vector<NodeId> column =
        differentiate(graph, fast_rhs, graph.leaf(Op::state, form.fast[j]), SteepSlopes::exact);
    const std::optional<NodeId> diagonal = prober.as_constant(column[j]);
    if (!diagonal) return entry(j) + " depends on a state or on t, and must be constant";
    if (graph.is(*diagonal, 0)) return entry(j) + " is 0, and must be negative";
    for (std::size_t i = 0; i < column.size(); ++i) {
      if (i != j && !prober.is_negligible(column[i], *diagonal))
        return entry(i) + " is not 0, so Lambda is not diagonal";
    }
    form.rates.push_back(graph.negate(*diagonal));
  }

  form.forcing = with_fast_states(form, fast_rhs, std::vector(form.fast.size(), graph.constant(0)));
  for (std::size_t i = 0; i < form.fast.size(); ++i)
    form.manifold.push_back(graph.divide(form.forcing[i], form.rates[i]));
  for (const std::size_t state : form.slow) form.reduced.push_back(model.rhs[state]);
  form.reduced = with_fast_states(form, form.reduced, form.manifold);
  return form;
}

System PaperForm::reduced_system(const Model& model) const {
  Graph extended = graph;
  std::vector<NodeId> rhs(model.size(), extended.constant(0));
  for (std::size_t i = 0; i < slow.size(); ++i) rhs[slow[i]] = reduced[i];
  return {piecewise_field(std::move(extended), rhs), model};
}

std::optional<Scales> scales_of(const Tape& rates) {
  double least = rates[0];
  double most = rates[0];
  for (std::size_t i = 0; i < rates.size(); ++i) {
    if (!(rates[i] > 0) || !std::isfinite(rates[i])) return std::nullopt;
    least = std::min(least, rates[i]);
    most = std::max(most, rates[i]);
  }
  return Scales{1 / least, most / least};
}

}  // namespace macrostep
