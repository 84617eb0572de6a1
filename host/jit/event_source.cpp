#include "jit/event_source.hpp"

#include <fmt/format.h>

namespace macrostep {
namespace {

void add_effects(ModelText& text, Field& field, const std::vector<Event>& events) {
  std::string effects;
  std::string firings;
  std::vector<std::string> kinds;
  std::size_t count = 0;
  for (const Event& event : events) {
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
    effects += fmt::format("    if (e == {}) {{\n{}    }}\n", e,
                           text.printer.whole(Printer::Number::real, values));
    firings += fmt::format("    if (e == {}) {{\n{}    }}\n", e,
                           text.printer.whole(Printer::Number::real, stores));
    const auto& [stops, at_start, is_persistent, values_at_trigger] = event.manner;
    kinds.push_back(fmt::format("{{{}, {}, {}, {}, {}}}", stops, assigns, at_start, is_persistent,
                                values_at_trigger));
  }
  text.add_count("kEffects", count);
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

void add_schedules(ModelText& text, const std::vector<Event>& events) {
  std::vector<NodeId> numbers;
  std::vector<std::string> owners;
  for (std::size_t e = 0; e < events.size(); ++e) {
    for (const auto& [from, every, count] : events[e].schedules) {
      numbers.insert(numbers.end(), {from, every, count});
      owners.push_back(std::to_string(e));
    }
  }
  text.add_count("kSchedules", owners.size());
  text.add_table("int", "scheduled", owners);
  text.add(
      "MACROSTEP_INLINE void schedules(const Launch& launch, Index member, int lane, double* out) "
      "const",
      text.printer.statements(Printer::Stage::member, assign_all("out[#] = $", numbers)));
}

}  // namespace

void add_events(ModelText& text, Field& field, const Model& model) {
  if (model.events.empty()) return;
  text.add_count("kEvents", model.events.size());
  text.add_count("kAssigned", model.assigned);
  text.members += "  Vector<kAssigned> assigned;\n";
  text.add_vector_function("conditions", "", field.conditions);
  add_effects(text, field, model.events);
  add_schedules(text, model.events);
  text.add_vector_function("level_rates", "Real t, const State& u, const State& v",
                           field.level_rates);
}

}  // namespace macrostep
