#include "engine/hand_over.hpp"

#include <algorithm>
#include <atomic>

#include "expr/derivative.hpp"
#include "expr/tape.hpp"
#include "util/parallel.hpp"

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

template <class IsTaken>
Choice choice_of(std::size_t count, std::size_t taken, IsTaken is_taken) {
  Choice choice{taken};
  if (taken == 0 || taken == count) return choice;
  choice.members.reserve(taken);
  for (unsigned i = 0; i < count; ++i) {
    if (is_taken(i)) choice.members.push_back(i);
  }
  return choice;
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
  return choose_first(1, passes_[0].problem.ensemble.member(0).data()).count == 0 ? 1 : 0;
}

Choice HandOver::choose_first(std::size_t count, const double* varied, std::size_t threads) const {
  if (!slopes_) return {are_all_stiff_ ? 0 : count};
  std::vector<unsigned char> is_stiff(count);
  std::atomic<std::size_t> stiff = 0;
  in_parallel(threads, count, kValuesPerThread / 4, [&](std::size_t from, std::size_t to) {
    ColumnTape slopes = *slopes_;
    std::size_t found = 0;
    for (; from < to; from += ColumnTape::kWidth) {
      const std::size_t width = std::min(ColumnTape::kWidth, to - from);
      slopes.evaluate(varied + from, count, width);
      ColumnTape::Column least{};
      for (std::size_t k = 0; k < slopes.size(); ++k) {
        for (std::size_t i = 0; i < least.size(); ++i) least[i] = std::min(least[i], slopes[k][i]);
      }
      for (std::size_t i = 0; i < width; ++i)
        found += is_stiff[from + i] = least[i] < -stiffest_ ? 1 : 0;
    }
    stiff += found;
  });
  return choice_of(count, count - stiff, [&](unsigned i) { return is_stiff[i] == 0; });
}

Choice HandOver::choose_second(std::size_t count, const unsigned char* status) {
  const auto is_left = [](unsigned char own) {
    return !is_success(own) && own != kernel::kInvalid;
  };
  return choice_of(count, std::count_if(status, status + count, is_left),
                   [&](unsigned i) { return is_left(status[i]); });
}

}  // namespace macrostep
