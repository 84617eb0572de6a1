#include "field/sliding.hpp"

#include <map>

#include "expr/derivative.hpp"
#include "expr/term.hpp"
#include "field/switches.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kMostAddedNodes = 40'000;
constexpr std::size_t kMostNodeVisits = 20'000'000;

using Terms = std::vector<Term>;

class SlidingFinder {
 public:
  SlidingFinder(Graph& graph, std::span<const NodeId> rhs, const std::vector<Switch>& switches)
      : graph_(graph), rhs_(rhs), switches_(switches), first_size_(graph.size()) {}

  Sliding find() && {
    Sliding sliding{{rhs_.begin(), rhs_.end()}};
    Terms slope;
    for (const NodeId row : rhs_) slope.push_back(term(row));
    for (std::size_t k = 0; k < switches_.size() && !is_over_budget(); ++k) {
      if (!switches_[k].jumps || !graph_.depends(switches_[k].level, kOnState)) continue;
      Terms jump = jump_at(k);
      if (rate(k, jump).is_zero()) continue;
      sliding.switches.push_back(k);
      jumps_.push_back(std::move(jump));
    }
    const Terms weights = solve_for_weights(sliding.switches, slope, sliding.weights);
    if (is_over_budget()) return {{rhs_.begin(), rhs_.end()}};
    for (std::size_t j = 0; j < weights.size(); ++j) {
      for (std::size_t i = 0; i < slope.size(); ++i) {
        slope[i] = slope[i] + choose(is_active_[j], weights[j] * jumps_[j][i], term(zero_));
        sliding.rhs[i] = slope[i].id();
      }
    }
    return sliding;
  }

 private:
  Term term(NodeId id) const { return {graph_, id}; }
  bool is_over_budget() const {
    return graph_.size() - first_size_ > kMostAddedNodes || visits_ > kMostNodeVisits;
  }

  // The upper branch less the lower one. Switches that the jump moves follow their levels.
  Terms jump_at(std::size_t k) {
    visits_ += graph_.size();
    const std::vector<NodeId> upper =
        rewrite_modes(graph_, rhs_, switches_, [&](std::size_t other, NodeId level) {
          const Term mode = term(graph_.leaf(Op::mode, other));
          if (other == k) return (switches_[k].is_floor ? 1 + mode : mode.number(1)).id();
          return level == switches_[other].level ? mode.id()
                                                 : mode_at(graph_, switches_[other], level);
        });
    Terms jump;
    for (std::size_t i = 0; i < rhs_.size(); ++i) jump.push_back(term(upper[i]) - term(rhs_[i]));
    return jump;
  }

  // How fast the level of switch k changes when the states move with `slope`.
  Term rate(std::size_t k, const Terms& slope) {
    auto [entry, is_new] = gradients_.try_emplace(k);
    const NodeId level = switches_[k].level;
    if (is_new) {
      for (const std::size_t state : std::vector(sparsity(graph_, {&level, 1})[0])) {
        visits_ += graph_.size();
        if (is_over_budget()) break;
        const NodeId leaf = graph_.leaf(Op::state, state);
        entry->second[state] = differentiate(graph_, {&level, 1}, leaf, SteepSlopes::zeroed)[0];
      }
    }
    Term sum = term(zero_);
    for (const auto& [state, partial] : entry->second) sum = sum + term(partial) * slope[state];
    return sum;
  }

  // Solves g_i' = b_i + sum A_ij w_j = 0 over the active surfaces, by Gaussian elimination. Each
  // other surface has a row and a column of the identity.
  Terms solve_for_weights(const std::vector<std::size_t>& sliders, const Terms& slope,
                          std::vector<NodeId>& levels) {
    const std::size_t n = sliders.size();
    const Term zero = term(zero_);
    std::vector<Terms> matrix(n);
    Terms weights;
    Terms way_out;
    for (std::size_t i = 0; i < n && !is_over_budget(); ++i) {
      const NodeId level = switches_[sliders[i]].level;
      const Term drift =
          term(differentiate(graph_, {&level, 1}, graph_.leaf(Op::time), SteepSlopes::zeroed)[0]);
      const Term lower_rate = rate(sliders[i], slope) + drift;
      for (const Terms& jump : jumps_) matrix[i].push_back(rate(sliders[i], jump));
      const Term own = matrix[i][i];
      const Term is_sliding = call(
          "equal", call("held", term(graph_.leaf(Op::mode, switches_.size() + i)), zero.number(1)),
          zero);
      is_active_.push_back(choose(is_sliding, less(own, zero), zero));
      weights.push_back(choose(is_active_[i], -lower_rate, zero));
      way_out.push_back(
          choose(less(zero, lower_rate + 0.5 * own), zero.number(2), zero.number(-1)));
    }
    if (is_over_budget()) return {};
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) {
        const Term idle = zero.number(i == j ? 1 : 0);
        const Term in_row = choose(is_active_[i], matrix[i][j], idle);
        matrix[i][j] = i == j ? in_row : choose(is_active_[j], in_row, zero);
      }
    }
    for (std::size_t pivot = 0; pivot < n && !is_over_budget(); ++pivot) {
      for (std::size_t i = pivot + 1; i < n; ++i) {
        const Term multiple = matrix[i][pivot] / matrix[pivot][pivot];
        if (multiple.is_zero()) continue;
        for (std::size_t j = pivot + 1; j < n; ++j)
          matrix[i][j] = matrix[i][j] - multiple * matrix[pivot][j];
        weights[i] = weights[i] - multiple * weights[pivot];
      }
    }
    for (std::size_t i = n; i-- > 0;) {
      for (std::size_t j = i + 1; j < n; ++j) weights[i] = weights[i] - matrix[i][j] * weights[j];
      weights[i] = weights[i] / matrix[i][i];
    }
    for (std::size_t i = 0; i < n; ++i)
      levels.push_back(choose(is_active_[i], weights[i], way_out[i]).id());
    return weights;
  }

  Graph& graph_;
  std::span<const NodeId> rhs_;
  const std::vector<Switch>& switches_;
  std::size_t first_size_;
  std::size_t visits_ = 0;
  NodeId zero_ = graph_.constant(0);
  std::map<std::size_t, std::map<std::size_t, NodeId>> gradients_;  // by switch and state
  std::vector<Terms> jumps_;
  Terms is_active_;
};

}  // namespace

Sliding find_sliding(Graph& graph, std::span<const NodeId> rhs,
                     const std::vector<Switch>& switches) {
  return SlidingFinder(graph, rhs, switches).find();
}

}  // namespace macrostep
