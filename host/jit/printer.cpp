#include "jit/printer.hpp"

#include <fmt/core.h>

#include <cmath>

#include "expr/functions.hpp"

namespace macrostep {
namespace {

std::string literal(double value) {
  if (std::isnan(value)) return "not_a_number()";
  if (std::isinf(value)) return value > 0 ? "infinity()" : "-infinity()";
  return fmt::format("{:.17e}", value);
}

}  // namespace

Printer::Stage Printer::stage_of(NodeId id) const {
  if (graph_.depends(id, kOnDirection)) return Stage::direction;
  if (graph_.depends(id, kOnMotion)) return Stage::point;
  return graph_.depends(id, kOnVaried) ? Stage::member : Stage::shared;
}

std::string Printer::load(NodeId id, Stage stage) {
  if (const auto value = graph_.constant_value(id)) {
    return stage == Stage::member ? "(" + literal(*value) + ")" : "real(" + literal(*value) + ")";
  }
  const Stage own = stage_of(id);
  std::vector<NodeId>& slots = slots_[static_cast<int>(own)];
  const auto [entry, is_new] = slot_of_.try_emplace(id, slots.size());
  if (is_new) slots.push_back(id);
  if (own == Stage::point) return fmt::format("kept[{}]", entry->second);
  if (own == Stage::member) return fmt::format("c[{}]", entry->second);
  return stage == Stage::member ? fmt::format("launch.shared[{}]", entry->second)
                                : fmt::format("real(load(s + {}))", entry->second);
}

std::string Printer::operation(const Node& node,
                               const std::unordered_map<NodeId, std::string>& names) {
  const auto arg = [&](std::size_t i) -> const std::string& { return names.at(node.args[i]); };
  switch (node.op) {
    case Op::varied:
      return fmt::format("launch.varied[{} * launch.count + member]", node.index);
    case Op::time:
      return "t";
    case Op::shift:
      return "shift";
    case Op::state:
      return fmt::format("u[{}]", node.index);
    case Op::direction:
      return fmt::format("v[{}]", node.index);
    case Op::negate:
      return "-" + arg(0);
    case Op::add:
      return arg(0) + " + " + arg(1);
    case Op::subtract:
      return arg(0) + " - " + arg(1);
    case Op::multiply:
      return arg(0) + " * " + arg(1);
    case Op::divide:
      return arg(0) + " / " + arg(1);
    case Op::choose:
      return fmt::format("choose({}, {}, {})", arg(0), arg(1), arg(2));
    default:
      called_.insert(node.index);
      return fmt::format("{}({}{})", functions()[node.index].name, arg(0),
                         node.arity == 2 ? ", " + arg(1) : "");
  }
}

std::string Printer::statements(Stage stage, const std::vector<Assignment>& assignments) {
  std::vector<NodeId> roots;
  std::unordered_map<NodeId, std::vector<const Assignment*>> uses;
  for (const Assignment& assignment : assignments) {
    roots.push_back(assignment.value);
    uses[assignment.value].push_back(&assignment);
  }

  std::string text;
  std::unordered_map<NodeId, std::string> names;
  const auto is_earlier = [&](NodeId id) { return stage_of(id) < stage; };
  for (const NodeId id : graph_.schedule(roots, is_earlier)) {
    const std::string value = is_earlier(id) ? load(id, stage) : operation(graph_[id], names);
    if (is_earlier(id) || graph_[id].arity == 0) {
      names[id] = value;
    } else {
      const std::string name = fmt::format("n{}", names.size());
      text += fmt::format("    const {} {} = {};\n", stage == Stage::member ? "double" : "Real",
                          name, value);
      names[id] = name;
    }
    if (const auto found = uses.find(id); found != uses.end()) {
      for (const Assignment* use : found->second) {
        text += fmt::format("    {}{}{};\n", use->before, names[id], use->after);
      }
    }
  }
  return text;
}

std::vector<Printer::Assignment> assign_all(const std::string& array,
                                            const std::vector<NodeId>& nodes) {
  std::vector<Printer::Assignment> assignments;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    assignments.push_back({fmt::format("{}[{}] = ", array, i), nodes[i]});
  }
  return assignments;
}

}  // namespace macrostep
