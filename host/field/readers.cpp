#include "field/readers.hpp"

#include <algorithm>
#include <numbers>

#include "expr/derivative.hpp"
#include "expr/functions.hpp"
#include "field/inputs.hpp"

namespace macrostep {
namespace {

// Of a state's largest size: where its automatic atol takes over from the default rtol.
constexpr double kAtolShare = 1e-6;
// A square root turns that atol into the default rtol, and a lower power into more.
constexpr double kHarmlessPower = 0.5;

struct Reading {
  NodeId value;
  Term weight;  // 1/size
};

Term weight_of(Term size) { return call("finite_or_zero", 1 / size); }

Term larger_gain(Term a, Term b) {
  return a.is_zero() || a == b ? b : b.is_zero() ? a : call("max", a, b);
}

// The gain of a node's operand, given the node's.
Term gain_of_operand(Term node, std::size_t i, Term gain) {
  const Call at{node, node.operand(0), node.operand(1)};
  const auto times = [&](Term slope) { return call("finite_or_zero", abs(slope) * gain); };
  const Term zero = node.number(0);
  switch (node.node().op) {
    case Op::multiply:
      return times(node.operand(1 - i));
    case Op::divide:
      return times(i == 0 ? 1 / at.b : at.f / at.b);
    case Op::choose:
      return i == 0 ? zero : i == 1 ? choose(at.a, gain, zero) : choose(at.a, zero, gain);
    case Op::call: {
      const Function& function = functions()[node.node().index];
      const auto partial = i == 0 ? function.by_first : function.by_second;
      return partial == nullptr ? zero : times(partial(at));
    }
    default:
      return gain;
  }
}

// Reverse mode, along the most sensitive path: one pass for all readers and states.
std::vector<NodeId> gains_of(Graph& graph, std::size_t states, const std::vector<Reading>& all) {
  if (all.empty()) return {};
  const Term zero(graph, graph.constant(0));
  std::vector<Term> gain(graph.size(), zero);
  std::vector<NodeId> roots;
  for (const auto& [value, weight] : all) {
    roots.push_back(value);
    gain[value] = larger_gain(gain[value], weight);
  }
  std::vector<NodeId> by_state(states, zero.id());
  for (const NodeId id : graph.users_first(roots)) {
    const Node node = graph[id];
    if (gain[id].is_zero()) continue;
    if (node.op == Op::state) by_state[node.index] = gain[id].id();
    for (std::size_t i = 0; i < node.arity; ++i) {
      const NodeId operand = node.args[i];
      if (graph.depends(operand, kOnState))
        gain[operand] = larger_gain(gain[operand], gain_of_operand({graph, id}, i, gain[id]));
    }
  }
  return by_state;
}

// By node: whether it has a part whose slope grows without bound as states go to 0 together.
std::vector<bool> find_singular_at_zero(const Graph& graph, std::span<const NodeId> roots) {
  std::vector<bool> vanishes(graph.size());
  std::vector<bool> is_singular(graph.size());
  for (const NodeId id : graph.schedule(roots)) {
    const Node& node = graph[id];
    const bool first = node.arity > 0 && vanishes[node.args[0]];
    const bool second = node.arity > 1 && vanishes[node.args[1]];
    const auto calls = [&](auto... names) { return (graph.calls(id, names) || ...); };
    vanishes[id] =
        node.op == Op::state || (node.op == Op::multiply && (first || second)) ||
        ((node.op == Op::add || node.op == Op::subtract || calls("max")) && first && second) ||
        ((node.op == Op::negate || node.op == Op::divide || calls("abs", "sqrt", "pow")) && first);
    const bool is_low_power =
        calls("pow") && graph.constant_value(node.args[1]).value_or(1) < kHarmlessPower;
    is_singular[id] =
        (node.op == Op::divide && second) || (calls("atan2") && first && second) ||
        ((calls("log", "log10") || is_low_power) && first) ||
        std::ranges::any_of(node.operands(), [&](NodeId operand) { return is_singular[operand]; });
  }
  return is_singular;
}

class ReaderFinder {
 public:
  ReaderFinder(Graph& graph, const Model& model, double start)
      : graph_(graph), model_(model), start_(start) {}

  Readers find() && {
    std::vector<NodeId> results = model_.outputs();
    std::vector<NodeId> others = model_.rhs;
    for (const Measure& measure : model_.measures)
      (measure.is_of_condition() ? others : results).push_back(measure.of);
    for (const Event& event : model_.events) {
      others.push_back(event.condition);
      for (const Event::Assignment& assignment : event.assignments) {
        results.push_back(assignment.value);
        if (assignment.is_to_state) add_jump(assignment);
      }
    }
    values_ = results;
    for (const NodeId id : graph_.schedule(results)) add_gated_parts(term(id));
    others.insert(others.end(), results.begin(), results.end());
    for (const NodeId id : graph_.schedule(others)) add_call(term(id));
    add_singular_slopes();
    add_singular_features();

    Readers readers{.values = telling_values()};
    for (std::size_t k = 0; k < readers.values.size(); ++k)
      readings_.push_back({readers.values[k], direction(k)});
    readers.spreads = uncertainty(graph_, readers.values, StateError::given);
    readers.gains = gains_of(graph_, model_.size(), readings_);
    readers.depth_gains = gains_of(graph_, model_.size(), depth_readings_);
    return readers;
  }

 private:
  Term term(NodeId id) const { return {graph_, id}; }
  Term direction(std::size_t k) const { return term(graph_.leaf(Op::direction, k)); }

  // A multiple of one state, plus a constant, is as good as that state.
  std::vector<NodeId> telling_values() {
    std::ranges::sort(values_);
    values_.erase(std::unique(values_.begin(), values_.end()), values_.end());
    const std::vector<bool> is_affine = find_affine(graph_, values_);
    const auto states = sparsity(graph_, values_);
    std::vector<NodeId> telling;
    for (std::size_t k = 0; k < values_.size(); ++k) {
      if (states[k].size() > (is_affine[values_[k]] ? 1 : 0)) telling.push_back(values_[k]);
    }
    return telling;
  }

  // What a state is set to must meet that state's own tolerance, as it does after a dose.
  void add_jump(const Event::Assignment& assignment) {
    const Term value = term(assignment.value);
    const Term own = term(graph_.leaf(Op::state, assignment.target));
    const auto adds_still = [&](std::size_t i) {
      return value.node().op == Op::add && value.operand(i) == own &&
             !value.operand(1 - i).depends(kOnState);
    };
    if (value.depends(kOnState) && !adds_still(0) && !adds_still(1)) {
      depth_readings_.push_back(
          {value.id(), weight_of(abs(value) + kAtolShare * direction(assignment.target))});
    }
  }

  // What is read only from some time on must be right by then.
  void add_gated_parts(Term node) {
    const auto is_gate = [](Term part) { return part.depends(kOnTime) && !part.depends(kOnState); };
    if (node.node().op == Op::choose && is_gate(node.operand(0)))
      values_.insert(values_.end(), {node.operand(1).id(), node.operand(2).id()});
    for (const std::size_t i : {0, 1}) {
      if (node.node().op == Op::multiply && is_gate(node.operand(i)))
        values_.push_back(node.operand(1 - i).id());
    }
  }

  void add_call(Term node) {
    if (node.node().op != Op::call || !node.depends(kOnState)) return;
    const Term a = node.operand(0);
    if (node.calls("sin") || node.calls("cos") || node.calls("tan"))
      readings_.push_back({a.id(), a.number(0.5 * std::numbers::inv_pi)});
    if (node.calls("floor")) readings_.push_back({a.id(), a.number(1)});
    if (node.calls("sign")) add_comparison(a, a.number(0));
    if (node.calls("less") || node.calls("less_equal")) add_comparison(a, node.operand(1));
  }

  // However small the two sides are, they must be told apart. Zero gives no size to do that by.
  void add_comparison(Term a, Term b) {
    if (a.is_zero()) std::swap(a, b);
    if (b.is_zero() && a.node().op == Op::subtract) {
      b = a.operand(1);
      a = a.operand(0);
    }
    const Term gap = a - b;
    values_.push_back(gap.id());
    if (b.is_zero()) return;
    const Term zero = a.number(0);
    const Term weight = weight_of(call("max", abs(a), abs(b)));
    depth_readings_.push_back({gap.id(), choose(a, choose(b, weight, zero), zero)});
  }

  // An error in a slope adds up over the span.
  void add_singular_slopes() {
    const std::vector<bool> is_singular = find_singular_at_zero(graph_, model_.rhs);
    for (std::size_t i = 0; i < model_.size(); ++i) {
      if (is_singular[model_.rhs[i]])
        depth_readings_.push_back(
            {model_.rhs[i], weight_of(direction(i) / direction(model_.size()))});
    }
  }

  // A feature such as log(last) or trough/other_trough needs its measures to their own size.
  void add_singular_features() {
    std::vector<NodeId> features = model_.feature_values();
    const std::vector<bool> is_singular = find_singular_at_zero(graph_, features);
    std::erase_if(features, [&](NodeId id) { return !is_singular[id]; });
    for (const std::vector<std::size_t>& mentioned : sparsity(graph_, features)) {
      for (const std::size_t k : mentioned) {
        const Measure& measure = model_.measures[k];
        const bool may_be_low = measure.statistic == Statistic::min ||
                                measure.statistic == Statistic::final || measure.from > start_;
        if (may_be_low && !measure.is_of_condition())
          depth_readings_.push_back({measure.of, weight_of(abs(term(measure.of)))});
      }
    }
  }

  Graph& graph_;
  const Model& model_;
  double start_;
  std::vector<NodeId> values_;
  std::vector<Reading> readings_;
  std::vector<Reading> depth_readings_;
};

}  // namespace

Readers find_readers(Graph& graph, const Model& model, double start) {
  return ReaderFinder(graph, model, start).find();
}

}  // namespace macrostep
