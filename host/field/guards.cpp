#include "field/guards.hpp"

#include <map>

#include "expr/derivative.hpp"
#include "expr/functions.hpp"

namespace macrostep {
namespace {

constexpr int kMostParts = 24;    // of one product or sum that are looked at
constexpr double kSaturated = 4;  // exp, tanh and their like are flat beyond this argument

struct Factor {
  Term base;
  bool is_inverse;
  bool is_raised;  // to a power other than 1, or under abs
};

bool moves(Term term) { return term.depends(kOnTrajectory); }
bool is_sum(Term term) { return term.node().op == Op::add || term.node().op == Op::subtract; }
bool is_lifted_abs(Term term) {
  return term.node().op == Op::choose && term.operand(1) == -term.operand(2);
}

std::vector<Factor> factors_of(Term product) {
  std::vector<Factor> factors;
  std::vector<Factor> open{{product, false, false}};
  for (int parts = 0; !open.empty() && parts < kMostParts; ++parts) {
    const auto [base, is_inverse, is_raised] = open.back();
    open.pop_back();
    const Op op = base.node().op;
    if (!moves(base)) continue;
    const bool is_square = op == Op::multiply && base.operand(0) == base.operand(1);
    if (is_square || base.calls("pow") || base.calls("sqrt")) {
      open.push_back({base.operand(0), is_inverse, true});
    } else if (op == Op::multiply || op == Op::divide || op == Op::negate) {
      open.push_back({base.operand(0), is_inverse, is_raised});
      if (op != Op::negate)
        open.push_back({base.operand(1), is_inverse != (op == Op::divide), is_raised});
    } else {
      factors.push_back({is_lifted_abs(base) ? base.operand(2) : base, is_inverse,
                         is_raised || is_lifted_abs(base)});
    }
  }
  return factors;
}

std::vector<Term> terms_of(Term sum) {
  std::vector<Term> terms;
  std::vector<Term> open{sum};
  for (int parts = 0; !open.empty() && parts < kMostParts; ++parts) {
    const Term next = open.back();
    open.pop_back();
    if (!moves(next)) continue;
    if (is_sum(next)) {
      open.insert(open.end(), {next.operand(0), next.operand(1)});
    } else {
      terms.push_back(next);
    }
  }
  return terms;
}

class GuardFinder {
 public:
  GuardFinder(Graph& graph, std::span<const NodeId> roots, const std::vector<NodeId>& live)
      : graph_(graph), order_(graph.schedule(roots)), live_(live), traits_(graph.size()) {
    for (const NodeId id : order_) judge_from_operands(id);
    for (const NodeId root : roots) traits_[root].is_exposed = true;
    for (const NodeId id : graph.users_first(roots)) expose_operands(id);
  }

  std::vector<NodeId> find() && {
    for (const NodeId id : order_) {
      const Term term(graph_, id);
      if (!moves(term)) continue;
      is_live_ = live_[id];
      const bool is_exposed = traits_[id].is_exposed;
      if (term.node().op == Op::divide) guard_denominator(term.operand(1), traits_[id]);
      if (term.calls("tan") && is_exposed) add(call("cos", term.operand(0)));
      if (term.calls("pow") && is_exposed && !traits_[term.operand(0).id()].keeps_sign)
        add_power(term.operand(0), term.operand(1));
      // As in (1 + x^2)^-1.5. Its pole, if it has one, is guarded above.
      if (term.calls("pow") && !(term.operand(1).node().value > 0))
        guard_denominator(term.operand(0), {});
      for (const char* name : {"exp", "expm1", "tanh", "erf", "atan", "cosh"}) {
        if (term.calls(name)) guard_saturation(term.operand(0));
      }
    }
    add_edges();
    std::vector<NodeId> guards;
    for (const auto& [value, when] : guards_)
      guards.push_back(choose({graph_, when}, {graph_, value}, zero()).id());
    return guards;
  }

 private:
  struct Traits {
    bool keeps_sign = false;  // it is never negative
    bool has_pole = false;
    bool is_exposed = false;   // its infinity would reach a root
    bool is_exponent = false;  // or would on one side of its pole, through exp
  };
  struct Edge {
    Term crossing;
    Term size;
    NodeId is_live;
  };

  Term zero() const { return {graph_, graph_.constant(0)}; }

  void judge_from_operands(NodeId id) {
    const Node node = graph_[id];
    const Term term(graph_, id);
    Traits& own = traits_[id];
    const bool both = traits_[node.args[0]].keeps_sign && traits_[node.args[1]].keeps_sign;
    const bool is_square = node.op == Op::multiply && node.args[0] == node.args[1];
    own.keeps_sign =
        (node.op == Op::constant && node.value >= 0) || is_square ||
        (both && (node.op == Op::add || node.op == Op::multiply || node.op == Op::divide)) ||
        term.calls("exp") || term.calls("exprel") || term.calls("cosh") || term.calls("sqrt");
    own.has_pole = term.calls("tan") || (node.op == Op::divide && moves(term.operand(1)));
    for (const NodeId operand : node.operands()) own.has_pole |= traits_[operand].has_pole;
  }

  void expose_operands(NodeId id) {
    const Node& node = graph_[id];
    const bool is_exponent =
        traits_[id].is_exponent || (traits_[id].is_exposed && graph_.calls(id, "exp"));
    for (std::size_t i = 0; is_exponent && i < (node.op == Op::divide ? 1U : node.arity); ++i)
      traits_[node.args[i]].is_exponent = node.op != Op::call || graph_.calls(id, "exp");
    if (!traits_[id].is_exposed) return;
    if (node.op == Op::call && !graph_.calls(id, "pow") &&
        (functions()[node.index].is(kAbsorbs) || functions()[node.index].is(kJumps))) {
      return;
    }
    for (std::size_t i = 0; i < (node.op == Op::divide ? 1U : node.arity); ++i)
      traits_[node.args[i]].is_exposed = true;
  }

  void add(Term value, std::optional<Term> is_far = std::nullopt) {
    const Term live(graph_, is_live_);
    const Term when = is_far ? choose(live, *is_far, zero()) : live;
    const auto [entry, is_new] = guards_.try_emplace(value.id(), when.id());
    if (!is_new && entry->second != when.id())
      entry->second = choose({graph_, entry->second}, zero().number(1), when).id();
  }

  // A fractional power has a domain instead.
  void add_power(Term base, Term exponent) {
    if (moves(base))
      add(base, less(exponent, zero()) * call("equal", exponent, call("floor", exponent)));
  }

  void guard_denominator(Term denominator, Traits quotient) {
    for (const Factor& factor : factors_of(denominator)) {
      if (factor.is_inverse) continue;
      // 1 + K/x changes sign at x = 0 too, where it is no pole of its inverse.
      Term sign = factor.base;
      for (const Term term : is_sum(factor.base) ? terms_of(factor.base) : std::vector<Term>()) {
        const Term fraction = abs(term / factor.base);
        for (const auto& [base, is_inverse, is_raised] : factors_of(term)) {
          if (is_inverse && !is_raised) sign = sign * call("sign", base);
          if (is_narrowable(base) && is_inverse) add(base, less(fraction, fraction.number(0.2)));
          if (is_narrowable(base) && is_raised && !is_inverse)
            edges_.push_back({base, term / (factor.base - term), is_live_});
        }
      }
      const bool is_pole = quotient.is_exposed || (quotient.is_exponent && !factor.is_raised);
      if (is_pole && !traits_[factor.base.id()].keeps_sign) add(sign);
    }
  }

  bool is_narrowable(Term base) const {
    return !traits_[base.id()].keeps_sign && !traits_[base.id()].has_pole;
  }

  void guard_saturation(Term argument) {
    if (!moves(argument)) return;
    if (is_narrowable(argument)) edges_.push_back({argument, argument, is_live_});
    for (const Term term : terms_of(argument)) {
      for (const Factor& factor : factors_of(term)) {
        if (factor.is_raised && !factor.is_inverse && is_narrowable(factor.base))
          edges_.push_back({factor.base, term, is_live_});
      }
    }
  }

  // An edge that is narrower than the rounding of the states can only be stepped over.
  void add_edges() {
    std::vector<NodeId> crossings;
    crossings.reserve(edges_.size());
    for (const Edge& edge : edges_) crossings.push_back(edge.crossing.id());
    const std::vector<NodeId> noise = uncertainty(graph_, crossings, StateError::rounding);
    for (std::size_t i = 0; i < edges_.size(); ++i) {
      const auto& [crossing, size, is_live] = edges_[i];
      is_live_ = is_live;
      add(crossing, less(size.number(kSaturated), abs(size)) *
                        less(4 * Term(graph_, noise[i]), abs(crossing)));
    }
  }

  Graph& graph_;
  std::vector<NodeId> order_;
  const std::vector<NodeId>& live_;
  std::vector<Traits> traits_;
  NodeId is_live_ = 0;  // of the node being guarded
  std::vector<Edge> edges_;
  std::map<NodeId, NodeId> guards_;  // from a value to when it is guarded
};

}  // namespace

std::vector<NodeId> find_guards(Graph& graph, std::span<const NodeId> roots,
                                const std::vector<NodeId>& live) {
  return GuardFinder(graph, roots, live).find();
}

}  // namespace macrostep
