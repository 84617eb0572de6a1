#include "study/identity.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "expr/functions.hpp"
#include "util/hash.hpp"

namespace macrostep {
namespace {

// Of the expressions' structure, with a number in place of each shared leaf.
std::string digest_of(const Model& model, std::span<const NodeId> roots) {
  std::vector<std::string> digests(model.graph.size());
  for (const NodeId id : model.graph.schedule(roots)) {
    const Node& node = model.graph[id];
    std::vector<std::string_view> operands;
    for (const NodeId operand : node.operands()) operands.emplace_back(digests[operand]);
    if (node.op == Op::add || node.op == Op::multiply) std::sort(operands.begin(), operands.end());
    const std::string own = node.op == Op::constant ? fmt::format("{}", node.value)
                            : node.op == Op::shared ? fmt::format("{}", model.shared[node.index])
                            : node.op == Op::call
                                ? std::string(functions()[node.index].name)
                                : fmt::format("{} {}", static_cast<int>(node.op), node.index);
    digests[id] = digest(fmt::format("{}({})", own, fmt::join(operands, "")));
  }
  std::string all;
  for (const NodeId root : roots) all += digests[root];
  return digest(all);
}

}  // namespace

std::vector<NodeId> expressions_of(const Problem& problem) {
  const Model& model = problem.model;
  std::vector<NodeId> roots = model.rhs;
  roots.insert(roots.end(), model.initial.begin(), model.initial.end());
  for (const Quantity& kept : model.kept) roots.push_back(kept.value);
  for (const Quantity& feature : model.features) roots.push_back(feature.value);
  for (const Measure& measure : model.measures) roots.push_back(measure.of);
  for (const Event& event : model.events) {
    roots.push_back(event.condition);
    for (const auto& [from, every, count] : event.schedules)
      roots.insert(roots.end(), {from, every, count});
    for (const Event::Assignment& assignment : event.assignments) roots.push_back(assignment.value);
  }
  for (const Noise& noise : model.noise) roots.push_back(noise.amplitude);
  if (!problem.method.takes_tolerance())
    roots.insert(roots.end(), {problem.method.micro_dt, problem.method.macro_dt});
  return roots;
}

std::string identity_of(const Problem& problem) {
  const Model& model = problem.model;
  const Method& method = problem.method;
  std::string text;
  const auto add = [&](const auto& list) { text += fmt::format("{}\n", fmt::join(list, " ")); };
  for (const Measure& measure : model.measures)
    add(std::array{static_cast<double>(measure.statistic), measure.from, measure.to});
  for (const Event& event : model.events) {
    add(std::array{event.schedules.size(), event.assignments.size()});
    const auto& [stops, at_start, is_persistent, values_at_trigger] = event.manner;
    add(std::array{stops, at_start, is_persistent, values_at_trigger});
    for (const auto& [is_to_state, target, value] : event.assignments)
      add(std::array{std::size_t{is_to_state ? 1U : 0U}, target});
  }
  for (const Noise& noise : model.noise) add(std::array{noise.state, problem.ensemble.seed()});
  add(model.states);
  for (const bool are_timed : {true, false}) add(problem.schema.names(are_timed));
  add(std::array{problem.start, problem.span()});
  if (method.takes_tolerance()) {
    add(std::array{method.rtol, method.max_dt, static_cast<double>(method.max_steps)});
    add(method.atol);
  } else {
    add(std::array{method.micro_steps});
    add(method.weights);
    add(model.fast_states());
    if (model.is_time_fast) text += "t\n";
  }
  add(std::array{digest_of(model, expressions_of(problem)), digest(bytes_of(problem.times)),
                 problem.ensemble.identity()});
  return digest(text);
}

}  // namespace macrostep
