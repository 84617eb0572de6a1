#include "jit/event_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/timetable.hpp"

namespace macrostep {
namespace {

void add_effects(ModelText& text, Field& field, const std::vector<Event>& events) {
  std::string effects;
  std::string firings;
  std::vector<std::string> kinds;
  // Events that take their values as they fire share the first slots. The others keep theirs.
  std::size_t slots = 0;
  for (const Event& event : events) {
    if (!event.manner.values_at_trigger) slots = std::max(slots, event.assignments.size());
  }
  for (const Event& event : events) {
    std::size_t count = event.manner.values_at_trigger ? slots : 0;
    const std::size_t e = kinds.size();
    std::vector<Printer::Assignment> values;
    std::vector<Printer::Assignment> stores;
    bool assigns = false;
    for (const auto& [is_to_state, target, value] : event.assignments) {
      // A NaN would stand for no assignment, so one is made infinite.
      stores.push_back({is_to_state ? "next[#] = $" : "later[#] = smaller($, real(infinity()))",
                        field.graph.leaf(Op::state, count), target});
      values.push_back({"values[#] = $", field.effects[e][values.size()], count++});
      assigns = assigns || !is_to_state;
    }
    slots = std::max(slots, count);
    effects += fmt::format("    if (e == {}) {{\n{}    }}\n", e,
                           text.printer.whole(Printer::Number::real, values));
    firings += fmt::format("    if (e == {}) {{\n{}    }}\n", e,
                           text.printer.whole(Printer::Number::real, stores));
    const auto& [stops, at_start, is_persistent, values_at_trigger] = event.manner;
    kinds.push_back(fmt::format("{{{}, {}, {}, {}, {}}}", stops, assigns, at_start, is_persistent,
                                values_at_trigger));
  }
  text.add_count("kEffects", slots);
  text.add_table("EventKind", "event", kinds);
  text.add(
      "MACROSTEP_MODEL void effects(int e, Real t, const State& u, const State& v, "
      "Vector<kEffects>& values) const",
      effects);
  text.add(
      "MACROSTEP_INLINE void fire(int e, const Vector<kEffects>& u, State& next, "
      "Vector<kAssigned>& later) const",
      firings);
}

void add_schedules(ModelText& text, Graph& graph, const Model& model) {
  std::vector<NodeId> numbers;
  std::vector<NodeId> entries;
  std::vector<std::string> firsts{"0"};
  const NodeId one = graph.constant(1);
  for (const Series& series : timetable_of(model)) {
    const Schedule own =
        series.range.value_or(Schedule{series.origin.value_or(graph.constant(0)), one, one});
    numbers.insert(numbers.end(), {own.from, own.every, own.count});
    for (const auto& [shift, event] : series.entries)
      entries.insert(entries.end(),
                     {graph.constant(shift), graph.constant(static_cast<double>(event))});
    firsts.push_back(std::to_string(entries.size() / 2));
  }
  text.add_count("kSeries", firsts.size() - 1);
  text.add_count("kTimetable", text.printer.add_shared(entries));
  text.add_flag("kSchedulesMove", std::ranges::any_of(graph.schedule(numbers), [&](NodeId id) {
                  return graph[id].op == Op::assigned;
                }));
  text.add_table("int", "first_entry", firsts);
  text.add(
      "MACROSTEP_INLINE void schedules(const Launch& launch, const Vector<kAssigned>& assigned, "
      "Index member, int lane, double* out) const",
      text.printer.statements(Printer::Stage::member, assign_all("out[#] = $", numbers)));
}

void add_triggers(ModelText& text, const Field& field) {
  std::vector<NodeId> conditions;
  std::vector<std::string> events;
  for (std::size_t e = 0; e < field.conditions.size(); ++e) {
    if (field.graph.is(field.conditions[e], 0)) continue;
    conditions.push_back(field.conditions[e]);
    events.push_back(std::to_string(e));
  }
  text.add_count("kTriggers", events.size());
  text.add_table("int", "triggered", events);
  text.add_vector_function("conditions", "", conditions);

  std::vector<bool> is_trigger;
  std::vector<std::string> pins;
  for (const Switch& which : field.switches) {
    is_trigger.push_back(which.is_trigger);
    pins.push_back(which.pinned_by ? std::to_string(*which.pinned_by) : "-1");
  }
  text.add_flags("is_trigger", is_trigger);
  text.add_table("int", "pinned_by", pins);
}

}  // namespace

void add_events(ModelText& text, Field& field, const Model& model) {
  if (model.events.empty()) return;
  text.add_count("kEvents", model.events.size());
  text.add_count("kAssigned", model.assigned);
  text.members += "  Vector<kAssigned> assigned;\n";
  add_triggers(text, field);
  add_effects(text, field, model.events);
  add_schedules(text, field.graph, model);
}

}  // namespace macrostep
