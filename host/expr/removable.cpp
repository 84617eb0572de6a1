#include "expr/removable.hpp"

#include <algorithm>
#include <map>
#include <unordered_map>

#include "expr/derivative.hpp"
#include "expr/polynomial.hpp"
#include "expr/vanishing.hpp"

namespace macrostep {
namespace {

// These keep the work linear in the size of the graph.
constexpr std::size_t kMostZeros = 6;
constexpr int kMostFactorVisits = 64;
constexpr int kLargestSampledTree = 100;
constexpr std::size_t kLongestSum = 15;
// So that the last entries of a large array are treated like the first, both grow with the graph.
constexpr std::size_t kMostVisitsInAll = 2'000'000;
constexpr std::size_t kVisitsPerNode = 64;
constexpr std::size_t kMostSamplings = 2000;
constexpr std::size_t kNodesPerSampling = 8;

class Canceller {
 public:
  Canceller(Graph& graph, std::span<const double> shared)
      : graph_(graph), shared_(shared), nodes_(graph.size()) {}

  NodeId rebuild(const Node& node) {
    if (node.op == Op::divide) return divide(term(node.args[0]), term(node.args[1])).id();
    if (node.op == Op::multiply) return multiply(term(node.args[0]), term(node.args[1])).id();
    const Term whole = term(graph_.rebuild(node, node.args));
    const bool is_sum = whole.node().op == Op::add || whole.node().op == Op::subtract;
    return (is_sum ? cancel_poles(whole).value_or(whole) : whole).id();
  }

 private:
  using Terms = std::vector<Term>;

  Term term(NodeId id) const { return {graph_, id}; }
  void begin_search() {
    visits_left_ = visits_ < kMostVisitsInAll + kVisitsPerNode * nodes_ ? kMostFactorVisits : 0;
  }
  bool may_visit() { return visits_left_-- > 0 && ++visits_ > 0; }

  // The simplest expressions at whose zeros `value` vanishes.
  void find_zeros(Term value, Terms& zeros) {
    const Op op = value.node().op;
    if (op == Op::constant || zeros.size() == kMostZeros || !may_visit()) return;
    if (op == Op::negate || op == Op::divide || op == Op::multiply) {
      find_zeros(value.operand(0), zeros);
      if (op == Op::multiply) find_zeros(value.operand(1), zeros);
    } else if (const auto vanishing = as_vanishing(value)) {
      find_zeros(vanishing->argument, zeros);
    } else if (std::find(zeros.begin(), zeros.end(), value) == zeros.end()) {
      zeros.push_back(value);
    }
  }

  // Those of the denominators in the terms and factors of `value`.
  void find_poles(Term value, Terms& zeros) {
    const Node node = value.node();
    if (node.arity == 0 || node.op == Op::call || node.op == Op::choose || !may_visit()) return;
    if (node.op == Op::divide) find_zeros(value.operand(1), zeros);
    find_poles(value.operand(0), zeros);
    if (node.op != Op::divide && node.arity == 2) find_poles(value.operand(1), zeros);
  }

  // How many terms that move it has when multiplied out, or more than kLongestSum.
  std::size_t count_terms(Term value) {
    while (terms_.size() <= value.id()) {
      const Node& node = graph_[terms_.size()];
      const auto of = [&](std::size_t i) { return terms_[node.args[i]]; };
      const std::size_t count = (node.depends & kOnMotion) == 0                  ? 1
                                : node.op == Op::add || node.op == Op::subtract  ? of(0) + of(1)
                                : node.op == Op::multiply                        ? of(0) * of(1)
                                : node.op == Op::divide || node.op == Op::negate ? of(0)
                                                                                 : 1;
      terms_.push_back(std::min(count, kLongestSum + 1));
    }
    return terms_[value.id()];
  }

  // This is costly, and the equations of an array ask the same again and again.
  std::optional<NodeId> ratio_of_sums(Term value, Term zero) {
    if (std::max(count_terms(value), count_terms(zero)) > kLongestSum) return std::nullopt;
    const auto [entry, is_new] = ratios_.try_emplace({value.id(), zero.id()});
    if (is_new) entry->second = exact_ratio(graph_, value.id(), zero.id(), shared_);
    return entry->second;
  }

  // value/zero, if that can be written with no division by it.
  std::optional<Term> without(Term value, Term zero) {
    if (value == zero) return value.number(1);
    const Node node = value.node();
    if (node.arity == 0 || !may_visit()) return std::nullopt;
    if (const auto vanishing = as_vanishing(value)) {
      const std::optional<Term> ratio = without(vanishing->argument, zero);
      return ratio ? std::optional(*ratio * vanishing->rest) : std::nullopt;
    }
    if (node.op == Op::call || node.op == Op::choose) return std::nullopt;
    const bool is_sum = node.op == Op::add || node.op == Op::subtract;
    if (is_sum) {
      if (const auto ratio = ratio_of_sums(value, zero)) return term(*ratio);
    }
    std::array<NodeId, 3> args = node.args;
    const auto divides = [&](std::size_t i) {
      const std::optional<Term> ratio = without(value.operand(i), zero);
      if (ratio) args[i] = ratio->id();
      return ratio.has_value();
    };
    const bool found =
        is_sum ? divides(0) && divides(1) : divides(0) || (node.op == Op::multiply && divides(1));
    return found ? std::optional(term(graph_.rebuild(node, args))) : std::nullopt;
  }

  // value*zero, if that cancels a denominator.
  std::optional<Term> with(Term value, Term zero) {
    const Node node = value.node();
    if (node.arity == 0 || node.op == Op::call || node.op == Op::choose || !may_visit())
      return std::nullopt;
    if (node.op == Op::divide) {
      if (const auto bottom = without(value.operand(1), zero)) return value.operand(0) / *bottom;
    }
    std::array<NodeId, 3> args = node.args;
    const bool is_sum = node.op == Op::add || node.op == Op::subtract;
    bool found = false;
    for (std::size_t i = 0; i < (is_sum || node.op == Op::multiply ? 2 : 1); ++i) {
      const std::optional<Term> product = with(value.operand(i), zero);
      found = found || product;
      if (product || is_sum) args[i] = (product ? *product : value.operand(i) * zero).id();
      if (found && !is_sum) break;
    }
    return found ? std::optional(term(graph_.rebuild(node, args))) : std::nullopt;
  }

  // Moves one factor of `top` into a denominator of `rest`.
  bool cancel(Term& top, Term& rest) {
    Terms zeros;
    begin_search();
    find_poles(rest, zeros);
    for (const Term zero : zeros) {
      begin_search();
      const std::optional<Term> ratio = without(top, zero);
      const std::optional<Term> product = ratio ? with(rest, zero) : std::nullopt;
      if (!product) continue;
      top = *ratio;
      rest = *product;
      return true;
    }
    return false;
  }

  Term multiply(Term a, Term b) {
    while (cancel(a, b) || cancel(b, a)) {
    }
    return term(graph_.multiply(a.id(), b.id()));
  }

  Term divide(Term top, Term bottom) {
    if (const auto sign = as_sign(top, bottom)) return *sign;
    Term inverse = 1 / bottom;
    while (cancel(top, inverse)) {
      if (inverse.node().op != Op::divide || !inverse.operand(0).is(1)) return top * inverse;
      bottom = inverse.operand(1);
    }
    if (const auto limit = by_lhopital(top, bottom)) return *limit;
    if (const auto share = as_dying_share(top, bottom)) return *share;
    return term(graph_.divide(top.id(), bottom.id()));
  }

  // The least power of the states in any of its terms.
  int degree(Term value) {
    constexpr int kHighest = 1 << 20;
    while (degrees_.size() <= value.id()) {
      const Node& node = graph_[degrees_.size()];
      const auto of = [&](std::size_t i) { return degrees_[node.args[i]]; };
      const bool scales = node.op == Op::negate ||
                          (node.op == Op::divide && !graph_.depends(node.args[1], kOnState));
      const bool is_sum = node.op == Op::add || node.op == Op::subtract;
      degrees_.push_back(node.op == Op::state      ? 1
                         : node.op == Op::multiply ? std::min(of(0) + of(1), kHighest)
                         : is_sum                  ? std::min(of(0), of(1))
                         : scales                  ? of(0)
                                                   : 0);
    }
    return degrees_[value.id()];
  }

  // S*I/(S + I) goes to 0 with its states. As S*(I/(S + I)) it does not underflow long before them.
  std::optional<Term> as_dying_share(Term top, Term bottom) {
    if (bottom.node().op != Op::add || degree(bottom) == 0 || degree(top) <= degree(bottom))
      return std::nullopt;
    const auto is_zero = [](Term value) { return call("equal", value, value.number(0)); };
    if (degree(bottom) > 1 || top.node().op != Op::multiply)
      return top / (bottom + is_zero(top) * is_zero(bottom));
    Term rest = top.operand(0);
    Term part = top.operand(1);
    if (degree(part) == 0) std::swap(rest, part);
    if (degree(rest) == 0) return rest * as_dying_share(part, bottom).value_or(part / bottom);
    return rest * (part / (bottom + is_zero(rest) * is_zero(part) * is_zero(bottom)));
  }

  // As in 1/tanh(x) - 1/x.
  std::optional<Term> cancel_poles(Term sum) {
    int nodes_left = kLargestSampledTree;
    if (!is_small_tree(sum, nodes_left)) return std::nullopt;
    Terms left;
    Terms right;
    begin_search();
    find_poles(sum.operand(0), left);
    find_poles(sum.operand(1), right);
    for (const Term zero : left) {
      if (!zero.depends(kOnMotion) || std::find(right.begin(), right.end(), zero) == right.end())
        continue;
      begin_search();
      const std::optional<Term> residue = with(sum, zero);
      if (const auto limit = residue ? by_lhopital(*residue, zero) : std::nullopt) return limit;
    }
    return std::nullopt;
  }

  // v/abs(v) has no limit, but no pole either.
  std::optional<Term> as_sign(Term top, Term bottom) {
    if (top.calls("abs")) std::swap(top, bottom);
    const Term inner = bottom.operand(0);
    const bool is_root_of_square = bottom.calls("sqrt") && inner.node().op == Op::multiply &&
                                   inner.operand(0) == inner.operand(1);
    if (!bottom.calls("abs") && !is_root_of_square) return std::nullopt;
    const Term argument = is_root_of_square ? inner.operand(0) : inner;
    begin_search();
    const std::optional<Term> ratio = without(top, argument);
    return ratio ? std::optional(*ratio * call("sign", argument)) : std::nullopt;
  }

  bool is_small_tree(Term value, int& nodes_left) const {
    for (std::size_t i = 0; i < value.node().arity; ++i) {
      if (--nodes_left < 0 || !is_small_tree(value.operand(i), nodes_left)) return false;
    }
    return true;
  }

  // Within the square root of the rounding error, where the slopes' ratio is the more accurate.
  std::optional<Term> by_lhopital(Term top, Term bottom) {
    int nodes_left = kLargestSampledTree;
    if (top.node().arity == 0 || !is_small_tree(top, nodes_left) ||
        !is_small_tree(bottom, nodes_left)) {
      return std::nullopt;
    }
    Terms zeros;
    begin_search();
    find_zeros(bottom, zeros);
    for (const Term zero : zeros) {
      if (++samplings_ > kMostSamplings + nodes_ / kNodesPerSampling) break;
      const std::optional<NodeId> leaf = find_common_zero(graph_, top.id(), zero.id());
      if (!leaf) continue;
      const std::vector<NodeId> slopes =
          differentiate(graph_, std::array{top.id(), bottom.id()}, *leaf, SteepSlopes::exact);
      const Term size = abs(term(*leaf) * term(slopes[1]));
      const Term near = choose(size, less(bottom * (bottom / size), call("rounding", size)),
                               call("equal", bottom, size));
      return choose(near, call("quotient", term(slopes[0]), term(slopes[1])),
                    call("quotient", top, bottom));
    }
    return std::nullopt;
  }

  Graph& graph_;
  std::span<const double> shared_;
  std::size_t nodes_;  // at the start
  std::vector<std::size_t> terms_;
  std::vector<int> degrees_;
  std::map<std::pair<NodeId, NodeId>, std::optional<NodeId>> ratios_;
  int visits_left_ = 0;
  std::size_t visits_ = 0;
  std::size_t samplings_ = 0;
};

}  // namespace

std::vector<NodeId> remove_singularities(Graph& graph, std::span<const NodeId> roots,
                                         std::span<const double> shared) {
  Canceller canceller(graph, shared);
  return graph.rewrite(roots, [&](const Node& node, NodeId) { return canceller.rebuild(node); });
}

}  // namespace macrostep
