#include "jit/printer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "expr/functions.hpp"
#include "jit/loops.hpp"

namespace macrostep {
namespace {

// Up to these, straight code compiles in a few seconds. The set-up of a member gains little by it.
constexpr std::size_t kLongestStraightCode = 10'000;
constexpr std::size_t kLongestStraightSetUp = 500;
constexpr std::size_t kLongestStraightEnclosure = 300;
// Shorter code is not searched for loops, and longer code takes them if they make it this much
// shorter.
constexpr std::size_t kShortestLooped = 300;
constexpr std::size_t kLeastGain = 4;

}  // namespace

Printer::Stage Printer::stage_of(NodeId id) const {
  if (graph_.depends(id, kOnDirection)) return Stage::direction;
  if (graph_.depends(id, kOnMotion)) return Stage::point;
  return graph_.depends(id, kOnVaried) ? Stage::member : Stage::shared;
}

Statement Printer::load(NodeId id, Stage stage, bool has_literals) {
  if (const auto value = graph_.constant_value(id); value && has_literals) {
    const char* literal = std::isfinite(*value) ? "@"
                          : std::isnan(*value)  ? "not_a_number()"
                          : *value > 0          ? "infinity()"
                                                : "-infinity()";
    return {.shape = keep(fmt::format("{}({})", stage == Stage::member ? "" : "real", literal)),
            .number = *value};
  }
  const Stage own = stage_of(id);
  std::vector<NodeId>& slots = slots_[static_cast<int>(own)];
  const auto [entry, is_new] = slot_of_.try_emplace(id, slots.size());
  if (is_new) slots.push_back(id);
  const char* shared = stage == Stage::member ? "launch.shared[#]" : "real(load(s + #))";
  return {.shape = own == Stage::point    ? "kept[#]"
                   : own == Stage::member ? "c[#]"
                                          : shared,
          .index = entry->second};
}

std::string_view Printer::shape_of(const Node& node, Number number) {
  switch (node.op) {
    case Op::varied:
      return "launch.varied[# * launch.count + member]";
    case Op::assigned:
      return "static_cast<double>(get(assigned[#], lane))";
    case Op::mode:
      return "mode[#]";
    case Op::time:
      return "t";
    case Op::shift:
      return "shift";
    case Op::state:
      return "u[#]";
    case Op::direction:
      return "v[#]";
    case Op::negate:
      return "-$";
    case Op::add:
      return "$ + $";
    case Op::subtract:
      return "$ - $";
    case Op::multiply:
      return number == Number::interval && node.args[0] == node.args[1] ? "square($)" : "$ * $";
    case Op::divide:
      return "$ / $";
    case Op::choose:
      return "choose($, $, $)";
    default:
      called_.insert(node.index);
      return keep(
          fmt::format("{}({})", functions()[node.index].name, node.arity == 2 ? "$, $" : "$"));
  }
}

std::size_t Printer::add_shared(const std::vector<NodeId>& constants) {
  std::vector<NodeId>& slots = slots_[static_cast<int>(Stage::shared)];
  slots.insert(slots.end(), constants.begin(), constants.end());
  return slots.size() - constants.size();
}

std::string Printer::statements(Stage stage, const std::vector<Assignment>& assignments) {
  return print(stage, Number::real, assignments);
}

std::string Printer::whole(Number number, const std::vector<Assignment>& assignments) {
  return print(Stage::point, number, assignments);
}

std::vector<Statement> Printer::list(Stage stage, Number number,
                                     const std::vector<Assignment>& assignments,
                                     const std::vector<NodeId>& order, bool has_literals) {
  std::unordered_map<NodeId, std::vector<const Assignment*>> uses;
  for (const Assignment& assignment : assignments) uses[assignment.value].push_back(&assignment);

  std::vector<Statement> code;
  std::vector<std::size_t> position(graph_.size());
  for (const NodeId id : order) {
    position[id] = code.size();
    if (stage_of(id) < stage) {
      code.push_back(load(id, stage, has_literals));
    } else {
      code.push_back({.shape = shape_of(graph_[id], number), .index = graph_[id].index});
      for (const NodeId operand : graph_[id].operands())
        code.back().operands.push_back(position[operand]);
      if (code.back().shape == "square($)") code.back().operands.pop_back();
    }
    if (number == Number::interval && code.back().operands.empty())
      code.back().shape = keep(fmt::format("Interval({})", code.back().shape));
    if (const auto found = uses.find(id); found != uses.end()) {
      for (const Assignment* use : found->second) {
        code.push_back({.shape = use->shape,
                        .operands = {position[id]},
                        .index = use->index,
                        .is_assignment = true});
      }
    }
  }
  return code;
}

std::string Printer::print(Stage stage, Number number, const std::vector<Assignment>& assignments) {
  std::vector<NodeId> roots;
  roots.reserve(assignments.size());
  for (const Assignment& assignment : assignments) roots.push_back(assignment.value);
  const auto is_earlier = [&](NodeId id) { return stage_of(id) < stage; };
  const std::vector<NodeId> order = graph_.schedule(roots, is_earlier);
  const std::size_t lines =
      roots.size() + order.size() - std::count_if(order.begin(), order.end(), is_earlier);
  const auto [type, longest] = stage == Stage::member ? std::pair("double", kLongestStraightSetUp)
                               : number == Number::real
                                   ? std::pair("Real", kLongestStraightCode)
                                   : std::pair("Interval", kLongestStraightEnclosure);

  std::optional<TabledCode> tabled;
  if (lines > kShortestLooped) {
    const std::vector<Statement> code = list(stage, number, assignments, order, false);
    tabled = print_as_loops(code, type, lines > longest ? longest : lines / kLeastGain);
    if (!tabled && lines > longest) tabled = print_interpreted(code, type);
  }
  if (!tabled) return print_straight(list(stage, number, assignments, order, true), type);

  temporaries_ += tabled->temporaries * (number == Number::interval ? 2 : 1);
  if (tabled->table.empty()) return tabled->text;
  const std::string head = fmt::format("    const int* const table = {}tables + {};\n",
                                       stage == Stage::member ? "launch." : "", tables_.size());
  tables_.insert(tables_.end(), tabled->table.begin(), tabled->table.end());
  return head + tabled->text;
}

std::vector<Printer::Assignment> assign_all(std::string_view shape,
                                            const std::vector<NodeId>& nodes) {
  std::vector<Printer::Assignment> assignments;
  for (std::size_t i = 0; i < nodes.size(); ++i) assignments.push_back({shape, nodes[i], i});
  return assignments;
}

}  // namespace macrostep
