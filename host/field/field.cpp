#include "field/field.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "expr/derivative.hpp"
#include "expr/tape.hpp"
#include "field/domains.hpp"
#include "field/guards.hpp"
#include "field/inputs.hpp"
#include "field/rates.hpp"
#include "field/sliding.hpp"
#include "field/switches.hpp"

namespace macrostep {
namespace {

constexpr double kWeightTolerance = 1e-6;

template <class Visit>
void for_each_root(Field& field, Visit visit) {
  for (auto* list : {&field.rhs, &field.guards, &field.margins, &field.inputs, &field.observed,
                     &field.conditions}) {
    for (auto& root : *list) visit(root);
  }
  for (auto& which : field.switches) {
    for (auto* root : {&which.level, &which.is_live, &which.tolerance}) visit(*root);
  }
}

// Puts `transform` of all the field's expressions in their place.
template <class Transform>
void transform_roots(Field& field, Transform transform) {
  std::vector<NodeId> roots;
  for_each_root(field, [&](NodeId root) { roots.push_back(root); });
  roots = transform(roots);
  auto next = roots.begin();
  for_each_root(field, [&](NodeId& root) { root = *next++; });
}

std::vector<NodeId> find_margins(Field& field, const std::vector<NodeId>& live) {
  Graph& graph = field.graph;
  std::vector<NodeId> roots = field.column(&Switch::level);
  roots.insert(roots.end(), field.rhs.begin(), field.rhs.end());
  std::vector<NodeId> domains;
  std::vector<NodeId> is_live;
  for (const NodeId id : graph.schedule(roots)) {
    if (const auto domain = domain_of({graph, id})) {
      domains.push_back(domain->id());
      is_live.push_back(live[id]);
    }
  }
  std::vector<NodeId> margins = uncertainty(graph, domains, StateError::given);
  for (std::size_t i = 0; i < margins.size(); ++i) {
    const Term margin = Term(graph, domains[i]) + kTolerancesOutside * Term(graph, margins[i]);
    margins[i] = choose({graph, is_live[i]}, margin, margin.number(0)).id();
  }
  return margins;
}

std::vector<std::size_t> find_forced_rows(const Field& field) {
  std::vector<bool> is_forced(field.graph.size());
  for (const NodeId input : field.inputs) is_forced[input] = true;
  for (const NodeId id : field.graph.schedule(field.rhs)) {
    for (const NodeId operand : field.graph[id].operands()) {
      if (is_forced[operand]) is_forced[id] = true;
    }
  }
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < field.rhs.size(); ++row) {
    if (is_forced[field.rhs[row]]) rows.push_back(row);
  }
  return rows;
}

// An event's own switches make no jump in the equations, and so nothing slides on them.
std::vector<NodeId> lift_conditions(Field& field, std::span<const NodeId> conditions) {
  std::vector<Switch> all = field.switches;
  std::vector<NodeId> lifted = lift_switches(field.graph, conditions, all);
  for (std::size_t k = 0; k < all.size(); ++k)
    all[k].jumps = k < field.switches.size() && field.switches[k].jumps;
  std::vector<NodeId> roots = lifted;
  std::vector<bool> is_seen(field.graph.size());
  while (!roots.empty()) {
    const auto parts = field.graph.schedule(roots, [&](NodeId id) { return bool{is_seen[id]}; });
    roots.clear();
    for (const NodeId id : parts) {
      if (is_seen[id]) continue;
      is_seen[id] = true;
      if (field.graph[id].op != Op::mode) continue;
      all[field.graph[id].index].is_trigger = true;
      roots.push_back(all[field.graph[id].index].level);
    }
  }
  field.switches = std::move(all);
  return lifted;
}

// Gives each its liveness and tolerance. Returns the liveness of all nodes.
std::vector<NodeId> describe_switches(Field& field) {
  std::vector<NodeId> roots = field.rhs;
  roots.insert(roots.end(), field.conditions.begin(), field.conditions.end());
  std::vector<NodeId> live = liveness(field.graph, roots, field.switches);
  const std::vector<NodeId> tolerances =
      uncertainty(field.graph, field.column(&Switch::level), StateError::given);
  for (std::size_t k = 0; k < field.switches.size(); ++k) {
    field.switches[k].is_live = live[field.graph.leaf(Op::mode, k)];
    field.switches[k].tolerance = tolerances[k];
  }
  return live;
}

// For a condition, the two sides of a comparison are equal while the solution slides on it.
void see_sliding_as_equality(Field& field, const std::vector<std::size_t>& sliders) {
  Graph& graph = field.graph;
  field.conditions =
      graph.rewrite(field.conditions, [&](const Node& node, NodeId id) -> std::optional<NodeId> {
        const auto slider = std::find(sliders.begin(), sliders.end(), node.index);
        if (node.op != Op::mode || slider == sliders.end() || field.switches[node.index].is_floor)
          return std::nullopt;
        const NodeId weight =
            graph.leaf(Op::mode, field.switches.size() - (sliders.end() - slider));
        return graph.call("held", weight, id);
      });
}

// Adds the weights as switches, and lets the right-hand side do without a mode.
void add_sliding(Field& field, const Sliding& sliding) {
  Graph& graph = field.graph;
  std::vector<NodeId> roots = sliding.rhs;
  roots.insert(roots.end(), sliding.weights.begin(), sliding.weights.end());
  roots = rewrite_modes(graph, roots, field.switches, [&](std::size_t k, NodeId level) {
    return graph.call("held", graph.leaf(Op::mode, k), mode_at(graph, field.switches[k], level));
  });
  std::copy_n(roots.data(), field.rhs.size(), field.rhs.begin());
  field.observed.assign(roots.data() + field.rhs.size(), roots.data() + sliding.rhs.size());
  for (std::size_t i = sliding.rhs.size(); i < roots.size(); ++i)
    field.switches.push_back(
        {roots[i], true, false, graph.constant(1), graph.constant(kWeightTolerance)});
  field.sliders = sliding.switches.size();
}

// Into the order that Field describes.
void sort_switches(Field& field, const std::vector<std::size_t>& sliders) {
  enum Group { kTimed, kTraced, kSliders, kWeights };
  const std::size_t count = field.switches.size();
  std::vector<Group> group(count, kWeights);
  for (std::size_t k = 0; k < count - sliders.size(); ++k)
    group[k] = field.graph.depends(field.switches[k].level, kOnState) ? kTraced : kTimed;
  for (const std::size_t k : sliders) group[k] = kSliders;
  field.timed = std::count(group.begin(), group.end(), kTimed);

  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](auto a, auto b) { return group[a] < group[b]; });
  std::vector<std::size_t> position(count);
  const std::vector<Switch> unsorted = field.switches;
  for (std::size_t k = 0; k < count; ++k) {
    position[order[k]] = k;
    field.switches[k] = unsorted[order[k]];
  }
  transform_roots(field, [&](const std::vector<NodeId>& roots) {
    return field.graph.rewrite(roots, [&](const Node& node, NodeId) -> std::optional<NodeId> {
      if (node.op != Op::mode) return std::nullopt;
      return field.graph.leaf(Op::mode, position[node.index]);
    });
  });
}

std::vector<NodeId> find_states_on_surfaces(Field& field) {
  Graph& graph = field.graph;
  const Term never(graph, graph.constant(0));
  std::vector<NodeId> on_surface(field.rhs.size(), never.id());
  const std::vector<NodeId> levels = field.column(&Switch::level);
  const std::size_t weights = levels.size() - field.sliders;
  const auto states =
      sparsity(graph, std::span(levels).subspan(weights - field.sliders, field.sliders));
  for (std::size_t j = 0; j < field.sliders; ++j) {
    const Term slides =
        1 - call("held", {graph, graph.leaf(Op::mode, weights + j)}, never.number(1));
    for (const std::size_t i : states[j])
      on_surface[i] = (Term(graph, on_surface[i]) + slides).id();
  }
  return on_surface;
}

std::vector<NodeId> expand_whole_powers(Graph& graph, const std::vector<NodeId>& roots,
                                        std::span<const double> shared) {
  constexpr double kHighestPower = 15;
  std::vector<NodeId> powers;
  std::vector<NodeId> exponents;
  for (const NodeId id : graph.schedule(roots)) {
    if (!graph.calls(id, "pow") || !graph.depends(id, kOnMotion)) continue;
    if (graph[graph[id].args[1]].depends != kOnShared) continue;
    powers.push_back(id);
    exponents.push_back(graph[id].args[1]);
  }
  const Tape values(graph, exponents, shared);
  std::unordered_map<NodeId, double> whole;
  for (std::size_t k = 0; k < powers.size(); ++k) {
    const double n = values[k];
    if (n >= 1 && n <= kHighestPower && n == std::trunc(n)) whole[powers[k]] = n;
  }
  if (whole.empty()) return roots;
  return graph.rewrite(roots, [&](const Node& node, NodeId original) -> std::optional<NodeId> {
    const auto found = whole.find(original);
    if (found == whole.end()) return std::nullopt;
    return graph.power(node.args[0], graph.constant(found->second));
  });
}

Field pointwise_field(Graph graph, std::span<const NodeId> rhs, std::span<const NodeId> observed,
                      std::span<const NodeId> conditions) {
  Field field{std::move(graph)};
  field.conditions = lift_conditions(field, conditions);
  describe_switches(field);
  transform_roots(field, [&](const std::vector<NodeId>& roots) {
    return clamp_to_domains(field.graph, roots, Leeway::unlimited);
  });
  field.rhs = clamp_to_domains(field.graph, rhs, Leeway::rounding);
  field.observed.assign(observed.begin(), observed.end());
  find_level_rates(field);
  return field;
}

}  // namespace

Field piecewise_field(Graph graph, std::span<const NodeId> rhs, std::span<const NodeId> observed,
                      std::span<const NodeId> conditions, std::span<const double> shared) {
  Field field{std::move(graph)};
  field.rhs = lift_switches(field.graph, rhs, field.switches);
  const std::vector<NodeId> sharing = share_surfaces(field.graph, observed, field.switches);
  field.conditions = lift_conditions(field, conditions);

  const std::vector<NodeId> live = describe_switches(field);
  field.guards =
      find_guards(field.graph, field.rhs, liveness(field.graph, field.rhs, field.switches, true));
  field.margins = find_margins(field, live);
  field.inputs = find_inputs(field.graph, field.rhs);
  const std::vector<NodeId> peaks = find_peaks(field.graph, field.rhs, shared);
  field.inputs.insert(field.inputs.end(), peaks.begin(), peaks.end());
  field.peaks = peaks.size();
  field.may_be_singular = may_be_singular(field.graph, field.rhs);
  field.forced = find_forced_rows(field);
  transform_roots(field, [&](const std::vector<NodeId>& roots) {
    return clamp_to_domains(field.graph, roots, Leeway::unlimited);
  });

  std::vector<NodeId> rows = field.rhs;
  rows.insert(rows.end(), sharing.begin(), sharing.end());
  const Sliding sliding = find_sliding(field.graph, rows, field.switches);
  add_sliding(field, sliding);
  see_sliding_as_equality(field, sliding.switches);
  sort_switches(field, sliding.switches);
  if (field.sliders == 0) field.observed.assign(observed.begin(), observed.end());
  field.on_surface = find_states_on_surfaces(field);
  find_level_rates(field);
  return field;
}

Field field_of(const Model& model, bool takes_tolerance, WholePowers powers) {
  Graph graph = model.graph;
  std::vector<NodeId> observed = model.outputs();
  for (const Measure& measure : model.measures) observed.push_back(signal_of(graph, measure).value);
  std::vector<NodeId> conditions;
  conditions.reserve(model.events.size());
  for (const Event& event : model.events) conditions.push_back(event.condition);
  std::vector<NodeId> rhs = model.rhs;
  if (powers == WholePowers::as_products) {
    // In all three, or a surface that they share would become two.
    for (auto* roots : {&rhs, &observed, &conditions})
      *roots = expand_whole_powers(graph, *roots, model.shared);
  }
  Field field = takes_tolerance
                    ? piecewise_field(std::move(graph), rhs, observed, conditions, model.shared)
                    : pointwise_field(std::move(graph), rhs, observed, conditions);
  find_pins(field, model.events);
  if (!model.noise.empty()) {
    std::vector<NodeId> amplitudes(model.size(), field.graph.constant(0));
    for (const auto& [state, amplitude] : model.noise) amplitudes[state] = amplitude;
    field.amplitudes = clamp_to_domains(field.graph, amplitudes, Leeway::rounding);
  }
  for (const Event& event : model.events) {
    std::vector<NodeId> values;
    values.reserve(event.assignments.size());
    for (const Event::Assignment& assignment : event.assignments)
      values.push_back(assignment.value);
    field.effects.push_back(clamp_to_domains(field.graph, values, Leeway::tolerance));
  }
  return field;
}

Signal signal_of(Graph& graph, const Measure& measure) {
  if (!measure.is_of_condition()) return {measure.of};
  const Node node = graph[measure.of];
  if (graph.calls(measure.of, "less") || graph.calls(measure.of, "less_equal"))
    return {graph.subtract(node.args[1], node.args[0]), graph.calls(measure.of, "less_equal")};
  // So that one which only chatters on a surface does not hold.
  const NodeId truth = graph.call("not_equal", measure.of, graph.constant(0));
  return {graph.subtract(truth, graph.constant(1)), true};
}

}  // namespace macrostep
