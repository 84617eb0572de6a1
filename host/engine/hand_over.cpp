#include "engine/hand_over.hpp"

#include <algorithm>
#include <numeric>

#include "expr/derivative.hpp"

namespace macrostep {
namespace {

// A member is stiff at its start if Euler's method, with this many steps to the span, overshoots in
// its first or second. That spares it a trial, and a stiff study the compilation of `explicit`.
constexpr double kEulerSteps = 3000;

std::vector<NodeId> at_point(Graph& graph, const std::vector<NodeId>& roots, double t,
                             const std::vector<NodeId>& u) {
  return graph.rewrite(roots, [&](const Node& node, NodeId) -> std::optional<NodeId> {
    if (node.op == Op::time) return graph.constant(t);
    if (node.op == Op::state) return u[node.index];
    return std::nullopt;
  });
}

// The Jacobian's diagonal at the start, and after an Euler step.
std::vector<NodeId> early_diagonals(Graph& graph, const Problem& problem, double step) {
  const Model& model = problem.model;
  const std::vector<NodeId> slopes = diagonal(graph, model.rhs);
  std::vector<NodeId> u = at_point(graph, model.rhs, problem.start, model.initial);
  for (std::size_t i = 0; i < u.size(); ++i)
    u[i] = graph.add(model.initial[i], graph.multiply(graph.constant(step), u[i]));
  std::vector<NodeId> both = at_point(graph, slopes, problem.start, model.initial);
  for (const NodeId slope : at_point(graph, slopes, problem.start + step, u)) both.push_back(slope);
  return both;
}

bool has_decay_over(const Tape& slopes, double rate) {
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    if (slopes[k] < -rate) return true;
  }
  return false;
}

}  // namespace

HandOver::HandOver(const Job& job) : passes_{job} {
  if (!job.begins_explicitly) return;
  passes_.push_back(job);
  passes_[0].scheme = Scheme::explicit_rk;
  passes_[1].begins_explicitly = false;

  const Problem& problem = job.problem;
  const double step = std::min(problem.span() / kEulerSteps, problem.method.max_dt);
  stiffest_ = 1 / step;
  Graph graph = problem.model.graph;
  std::vector<NodeId> own;
  std::vector<NodeId> common;
  for (const NodeId slope : early_diagonals(graph, problem, step))
    (graph.depends(slope, kOnVaried) ? own : common).push_back(slope);
  are_all_stiff_ = has_decay_over(Tape(graph, common, problem.model.shared), stiffest_);
  if (!are_all_stiff_ && !own.empty()) slopes_.emplace(graph, own, problem.model.shared);
}

std::size_t HandOver::first_needed() const {
  if (passes_.size() == 1) return 0;
  std::vector<unsigned> chosen;
  choose(0, 1, passes_[0].problem.ensemble.member(0).data(), nullptr, chosen);
  return chosen.empty() ? 1 : 0;
}

void HandOver::choose(std::size_t pass, std::size_t count, const double* varied,
                      const unsigned char* status, std::vector<unsigned>& chosen) const {
  chosen.resize(pass == 0 && are_all_stiff_ ? 0 : count);
  std::iota(chosen.begin(), chosen.end(), 0U);
  if (pass == 1) {
    std::erase_if(
        chosen, [&](unsigned i) { return is_success(status[i]) || status[i] == kernel::kInvalid; });
  } else if (slopes_) {
    Tape slopes = *slopes_;
    std::vector<double> member(passes_[0].problem.ensemble.names().size());
    std::erase_if(chosen, [&](unsigned i) {
      for (std::size_t name = 0; name < member.size(); ++name)
        member[name] = varied[name * count + i];
      slopes.set_member(member);
      return has_decay_over(slopes, stiffest_);
    });
  }
}

}  // namespace macrostep
