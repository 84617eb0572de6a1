#include "formats/sbml/events.hpp"

namespace macrostep::sbml {
namespace {

struct Effects {
  std::map<std::string, Infix> values;  ///< by the name that is set
  bool move = false;
};

// A compartment that jumps keeps the amounts in it.
Effects effects_of(const ::Event& event, const Variables& variables, Math& math) {
  Effects effects;
  for (const auto* assignment : elements_of<EventAssignment>(event.getListOfEventAssignments())) {
    if (!assignment->isSetMath()) continue;
    const Variable& target = variables.at(assignment->getVariable(), *assignment);
    Infix value = math.translate(assignment->getMath(), *assignment);
    if (!target.amount.empty()) value = value * math.use(*target.compartment);
    effects.move = effects.move || math.moves();
    if (!effects.values.emplace(target.amount.empty() ? target.name : target.amount, value).second)
      refuse(variables.place_of(*assignment), "the event sets '{}' twice", target.name);
  }
  for (const Variable* species : variables.all()) {
    if (species->compartment == nullptr || species->rule == nullptr || species->is_assigned())
      continue;
    const auto size = effects.values.find(species->compartment->name);
    if (size == effects.values.end()) continue;
    Infix& value = effects.values.try_emplace(species->name, math.use(*species)).first->second;
    value = value * math.use(*species->compartment) / size->second;
  }
  return effects;
}

}  // namespace

void put_events(const ::Model& model, const Variables& variables, Math& math, Draft& draft) {
  const bool can_meet = model.getNumEvents() > 1;
  for (const auto* event : elements_of<::Event>(model.getListOfEvents())) {
    const Trigger* trigger = event->getTrigger();
    if (trigger == nullptr || !trigger->isSetMath()) continue;
    const Delay* delay = event->getDelay();
    if (delay != nullptr && delay->isSetMath() && !is_zero(*delay->getMath()))
      refuse(variables.place_of(*delay), "events with a delay are not supported");
    const Priority* priority = event->getPriority();
    if (can_meet && priority != nullptr && priority->isSetMath())
      refuse(variables.place_of(*priority), "events with a priority are not supported");

    const Infix condition = math.translate(*trigger);
    const Effects effects = effects_of(*event, variables, math);
    if (effects.values.empty()) continue;
    const std::string name =
        event->isSetId() ? event->getId()
                         : draft.fresh_name(fmt::format("event_on_line_{}", event->getLine()));
    const Place at = variables.place_of(*event);
    draft.put({"events", name, "when"}, condition, at);
    for (const auto& [target, value] : effects.values)
      draft.put({"events", name, "set", target}, value, at);
    if (!trigger->getInitialValue()) draft.put_flag({"events", name, "at_start"}, true, at);
    if (can_meet && !trigger->getPersistent())
      draft.put_flag({"events", name, "persistent"}, false, at);
    if (can_meet && effects.move && event->getUseValuesFromTriggerTime())
      draft.put_flag({"events", name, "values_at_trigger"}, true, at);
  }
}

}  // namespace macrostep::sbml
