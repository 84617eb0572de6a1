#include "jit/event_source.hpp"

#include <fmt/core.h>

namespace macrostep {
namespace {

void add_effects(ModelText& text, const Field& field, const std::vector<Event>& events) {
  std::string body;
  std::vector<std::string> kinds;
  for (const Event& event : events) {
    std::vector<Printer::Assignment> assignments;
    bool assigns = false;
    for (const auto& [is_to_state, target, value] : event.assignments) {
      // A NaN would stand for no assignment, so one is made infinite.
      assignments.push_back(
          {is_to_state ? "next[#] = $" : "later[#] = smaller($, real(infinity()))",
           field.effects[kinds.size()][assignments.size()], target});
      assigns = assigns || !is_to_state;
    }
    body += fmt::format("    if (e == {}) {{\n{}    }}\n", kinds.size(),
                        text.printer.whole(Printer::Number::real, assignments));
    kinds.push_back(fmt::format("{{{}, {}}}", event.stops, assigns));
  }
  text.add_table("EventKind", "event", kinds);
  text.add(
      "MACROSTEP_MODEL void fire(int e, Real t, const State& u, const State& v, State& next, "
      "Vector<kAssigned>& later) const",
      body);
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

void add_events(ModelText& text, const Field& field, const Model& model) {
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
