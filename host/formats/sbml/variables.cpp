#include "formats/sbml/variables.hpp"

#include "formats/sbml/document.hpp"
#include "util/text.hpp"

namespace macrostep::sbml {

std::vector<const SpeciesReference*> participants_of(const Reaction& reaction) {
  auto references = elements_of<SpeciesReference>(reaction.getListOfReactants());
  for (const auto* product : elements_of<SpeciesReference>(reaction.getListOfProducts()))
    references.push_back(product);
  return references;
}

// From level 3 version 2 on, an element may lack its formula, and then has no effect.
Variables::Variables(const ::Model& model, Draft& draft) : draft_(draft) {
  declare_all(model);
  for (const Rule* rule : elements_of<Rule>(model.getListOfRules())) add_rule(*rule);
  for (const auto* initial : elements_of<InitialAssignment>(model.getListOfInitialAssignments())) {
    if (!initial->isSetMath()) continue;
    Variable& variable = target(initial->getSymbol(), *initial);
    if (std::exchange(variable.initial, initial) != nullptr)
      refuse(place_of(*initial), "'{}' has two initial assignments", variable.name);
  }
  for (const auto* reaction : elements_of<Reaction>(model.getListOfReactions()))
    add_reaction(*reaction);
  for (const auto* event : elements_of<::Event>(model.getListOfEvents())) {
    for (const auto* assignment :
         elements_of<EventAssignment>(event->getListOfEventAssignments())) {
      if (assignment->isSetMath())
        target(assignment->getVariable(), *assignment).is_set_by_event = true;
    }
  }
  for (const auto* species : elements_of<Species>(model.getListOfSpecies()))
    place_in_compartment(*species);
}

void Variables::declare_all(const ::Model& model) {
  for (const ListOf* list : std::initializer_list<const ListOf*>{
           model.getListOfCompartments(), model.getListOfSpecies(), model.getListOfParameters(),
           model.getListOfReactions()}) {
    for (const SBase* element : elements_of<SBase>(list)) declare(element);
  }
  for (const auto* reaction : elements_of<Reaction>(model.getListOfReactions())) {
    for (const SpeciesReference* reference : participants_of(*reaction)) {
      if (model.getLevel() > 2 && reference->isSetId()) declare(reference);
    }
  }
  for (const ListOf* list : std::initializer_list<const ListOf*>{
           model.getListOfFunctionDefinitions(), model.getListOfEvents()}) {
    for (const SBase* element : elements_of<SBase>(list)) draft_.reserve(element->getId());
  }
  for (auto& [id, variable] : by_id_) variable.name = draft_.name_of(id);
}

void Variables::declare(const SBase* element) {
  const auto [entry, is_new] = by_id_.try_emplace(element->getId(), Variable{element});
  if (!is_new) {
    refuse(place_of(*element), "the id {} is used on line {} too", in_quotes(entry->first),
           entry->second.element->getLine());
  }
  in_order_.push_back(&entry->second);
  draft_.reserve(entry->first);
}

Place Variables::place_of(const SBase& element) const {
  return sbml::place_of(element, draft_.document.place);
}

const Variable& Variables::at(const std::string& id, const SBase& user) const {
  const auto found = by_id_.find(id);
  if (found != by_id_.end()) return found->second;
  std::vector<std::string> known;
  known.reserve(by_id_.size());
  for (const auto& entry : by_id_) known.push_back(entry.first);
  refuse(place_of(user), "unknown id {}{}", in_quotes(id), suggest(id, known));
}

Variable& Variables::target(const std::string& id, const SBase& user) {
  if (at(id, user).as<Reaction>() != nullptr)
    refuse(place_of(user), "'{}' is a reaction, whose rate only its kinetic law can give", id);
  return by_id_.at(id);
}

void Variables::add_rule(const Rule& rule) {
  if (!rule.isSetMath() && rule.getLevel() > 2) return;
  if (rule.isAlgebraic()) refuse(place_of(rule), "algebraic rules are not supported");
  Variable& variable = target(rule.getVariable(), rule);
  if (std::exchange(variable.rule, &rule) != nullptr)
    refuse(place_of(rule), "'{}' has two rules", variable.name);
}

void Variables::add_reaction(const Reaction& reaction) {
  if (reaction.isSetFast() && reaction.getFast())
    refuse(place_of(reaction), "fast reactions, such as '{}', are not supported", reaction.getId());
  for (const SpeciesReference* reference : participants_of(reaction)) {
    Variable& variable = target(reference->getSpecies(), *reference);
    const auto* species = variable.as<Species>();
    if (species == nullptr) refuse(place_of(*reference), "'{}' is no species", variable.name);
    if (species->getBoundaryCondition() || species->getConstant()) continue;
    if (variable.rule != nullptr) {
      refuse(place_of(*reference),
             "both a rule and a reaction change '{}'; make it a boundary species", variable.name);
    }
    variable.turnover.emplace_back(&reaction, reference);
  }
}

void Variables::place_in_compartment(const Species& species) {
  const Variable& space = at(species.getCompartment(), species);
  const auto* compartment = space.as<Compartment>();
  if (compartment == nullptr) refuse(place_of(species), "'{}' is no compartment", space.name);
  const bool has_size = compartment->isSetSize() || space.changes() || space.initial != nullptr;
  const bool is_point = compartment->getSpatialDimensionsAsDouble() == 0 && !has_size;
  if (species.getHasOnlySubstanceUnits() || is_point) return;
  Variable& variable = by_id_.at(species.getId());
  variable.compartment = &space;
  if (space.changes() && variable.rule == nullptr)
    variable.amount = draft_.fresh_name(variable.name + "__amount");
}

}  // namespace macrostep::sbml
