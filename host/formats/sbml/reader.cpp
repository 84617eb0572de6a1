#include <algorithm>
#include <cmath>

#include "formats/sbml/events.hpp"
#include "formats/sbml/flatten.hpp"
#include "formats/sbml_module.hpp"
#include "util/text.hpp"

namespace macrostep::sbml {
namespace {

std::optional<double> declared_value(const Variable& variable) {
  const auto given = [](bool is_set, double value) {
    return is_set ? std::optional(value) : std::nullopt;
  };
  if (const auto* own = variable.as<Compartment>())
    return given(own->isSetSize() || own->getLevel() == 1, own->getSize());
  if (const auto* own = variable.as<Parameter>()) return given(own->isSetValue(), own->getValue());
  const auto* own = variable.as<SpeciesReference>();
  return given(own->isSetStoichiometry(), own->getStoichiometry());
}

class Writer {
 public:
  Writer(const ::Model& model, Draft& draft)
      : model_(model), draft_(draft), variables_(model, draft), math_(model, variables_, draft) {}

  void write() {
    for (const Variable* variable : variables_.all()) write_variable(*variable);
    put_events(model_, variables_, math_, draft_);
    for (const auto& [variable, slope] : slopes_) write_equation(*variable, slope);
    for (const auto& [name, element] : valueless_) {
      if (math_.is_used(name)) put_start("parameters", name, undefined(name), *element);
    }
    if (model_.getNumConstraints() > 0)
      draft_.warn(variables_.place_of(*model_.getConstraint(0)), "constraints are not checked");
    if (!slopes_.empty()) return;
    // A study needs a state.
    const std::string clock = draft_.fresh_name("elapsed");
    draft_.put({"equations", clock}, 1, variables_.place_of(model_));
    draft_.put({"initial", clock}, 0, variables_.place_of(model_));
  }

 private:
  struct Start {
    std::optional<Infix> value;
    bool moves = false;
    std::string caveat;
  };

  static Start undefined(const std::string& name) {
    return {std::nullopt, false,
            fmt::format("'{0}' has no value; give it one, as by --set {0}=1", name)};
  }

  void put_start(const char* table, const std::string& name, const Start& start,
                 const SBase& element) {
    const Place at = variables_.place_of(element);
    Value& entry = start.value ? draft_.put({table, name}, *start.value, at)
                               : draft_.put({table, name}, NAN, at);
    entry.caveat = start.caveat;
  }

  // Only a definition can be infinite, or not a number.
  void put_constant(const std::string& name, Start start, const SBase& element) {
    if (start.moves && start.value) start.value = Infix::call("initial", {*start.value});
    const bool is_finite = !start.value || !start.value->text.ends_with("/0");
    put_start(is_finite ? "parameters" : "definitions", name, start, element);
  }

  Start start_of(const Variable& variable) {
    if (variable.initial != nullptr) {
      Infix value = math_.translate(variable.initial->getMath(), *variable.initial);
      return {std::move(value), math_.moves()};
    }
    if (const auto* species = variable.as<Species>()) return start_of(variable, *species);
    if (const std::optional<double> value = declared_value(variable))
      return {Infix::number(*value)};
    if (variable.as<Parameter>() != nullptr) return undefined(variable.name);
    const auto* compartment = variable.as<Compartment>();
    if (compartment != nullptr && compartment->getSpatialDimensionsAsDouble() == 0)
      return {Infix{"1"}};
    return {Infix{"1"}, false,
            fmt::format("'{}' has no value, so it is taken as 1", variable.name)};
  }

  Start start_of(const Variable& variable, const Species& species) {
    const bool is_amount = species.isSetInitialAmount();
    if (!is_amount && !species.isSetInitialConcentration())
      return {Infix{"0"}, false,
              fmt::format("'{}' has no initial value, so it starts at 0", variable.name)};
    const Infix value =
        Infix::number(is_amount ? species.getInitialAmount() : species.getInitialConcentration());
    if (is_amount == (variable.compartment == nullptr) || value.text == "0") return {value};
    const Variable& space = variables_.at(species.getCompartment(), species);
    return {is_amount ? value / math_.use(space) : value * math_.use(space), space.changes()};
  }

  void write_variable(const Variable& variable) {
    if (const auto* reaction = variable.as<Reaction>()) return write_rate(variable, *reaction);
    const Place at = variables_.place_of(*variable.element);
    const bool is_state =
        !variable.is_assigned() && (variable.rule != nullptr || !variable.turnover.empty());
    const bool is_shown = variable.as<Species>() != nullptr || variable.is_assigned();
    if (is_shown && (!is_state || !variable.amount.empty()))
      draft_.put({"outputs", variable.name}, {variable.name}, at);
    if (variable.is_assigned()) {
      const Infix value = math_.translate(variable.rule->getMath(), *variable.rule);
      draft_.put({parse_number(value.text) ? "parameters" : "definitions", variable.name}, value,
                 variables_.place_of(*variable.rule));
      return;
    }
    if (is_state) slopes_.emplace_back(&variable, slope_of(variable));
    Start start = start_of(variable);
    std::string name = variable.name;
    if (!variable.amount.empty()) {
      const Infix size = math_.use(*variable.compartment);
      draft_.put({"definitions", name}, Infix{variable.amount} / size, at);
      put_start("initial", name, start, *variable.element);
      start = {Infix{name} * size, true};
      name = variable.amount;
    }
    if (is_state) return put_start("initial", name, start, *variable.element);
    if (!start.value && !variable.is_set_by_event) {
      valueless_.emplace_back(name, variable.element);
    } else {
      put_constant(name, start, *variable.element);
    }
  }

  void write_rate(const Variable& variable, const Reaction& reaction) {
    const KineticLaw* law = reaction.getKineticLaw();
    if (law == nullptr || (!law->isSetMath() && reaction.getLevel() > 1)) {
      draft_.put({"definitions", variable.name}, 0, variables_.place_of(reaction)).caveat =
          fmt::format("the reaction '{}' has no kinetic law, so its rate is 0", variable.name);
      return;
    }
    Math::Locals locals;
    for (unsigned i = 0; i < law->getNumParameters(); ++i) {
      const Parameter& parameter = *law->getParameter(i);
      const std::string name = draft_.fresh_name(reaction.getId() + "__" + parameter.getId());
      if (!locals.emplace(parameter.getId(), name).second)
        refuse(variables_.place_of(parameter), "the reaction has two parameters '{}'",
               parameter.getId());
      if (parameter.isSetValue()) {
        put_constant(name, {Infix::number(parameter.getValue())}, parameter);
      } else {
        valueless_.emplace_back(name, &parameter);
      }
    }
    draft_.put({"definitions", variable.name}, math_.translate(law->getMath(), *law, locals),
               variables_.place_of(*law));
  }

  Infix stoichiometry_of(const SpeciesReference& reference) {
    if (reference.isSetStoichiometryMath())
      return math_.translate(reference.getStoichiometryMath()->getMath(), reference);
    if (reference.getLevel() < 3)
      return Infix::number(reference.getStoichiometry() / reference.getDenominator());
    if (reference.isSetId()) return math_.use(variables_.at(reference.getId(), reference));
    if (reference.isSetStoichiometry()) return Infix::number(reference.getStoichiometry());
    draft_.warn(variables_.place_of(reference), "no stoichiometry is given, so it is taken as 1");
    return {"1"};
  }

  // Of its amount, if it has one by name.
  Infix slope_of(const Variable& variable) {
    if (variable.rule != nullptr) return math_.translate(variable.rule->getMath(), *variable.rule);
    Infix slope{""};
    for (const auto& [reaction, reference] : variable.turnover) {
      const Infix count = stoichiometry_of(*reference);
      const Infix rate = math_.use(variables_.at(reaction->getId(), *reaction));
      const Infix term = count.text == "1" ? rate : count * rate;
      const bool is_used_up = reference->getParentSBMLObject() == reaction->getListOfReactants();
      slope = slope.text.empty() ? (is_used_up ? -term : term)
                                 : Infix::join(std::move(slope), is_used_up ? "-" : "+", term);
    }
    const Species& species = *variable.as<Species>();
    const std::string& factor = species.isSetConversionFactor() ? species.getConversionFactor()
                                                                : model_.getConversionFactor();
    if (!factor.empty()) slope = math_.use(variables_.at(factor, species)) * slope;
    if (variable.compartment == nullptr || !variable.amount.empty()) return slope;
    return slope / math_.use(*variable.compartment);
  }

  void write_equation(const Variable& variable, Infix slope) {
    const Place at =
        variables_.place_of(variable.rule != nullptr ? *variable.rule : *variable.element);
    if (const auto rate = math_.rates().find(variable.name); rate != math_.rates().end()) {
      draft_.put({"definitions", rate->second}, slope, at);
      slope = {rate->second};
    }
    draft_.put({"equations", variable.amount.empty() ? variable.name : variable.amount}, slope, at);
  }

  const ::Model& model_;
  Draft& draft_;
  Variables variables_;
  Math math_;
  std::vector<std::pair<const Variable*, Infix>> slopes_;
  std::vector<std::pair<std::string, const SBase*>>
      valueless_;  ///< which matters only if one is used
};

}  // namespace

extern "C" MACROSTEP_API void macrostep_fill_from_sbml(Draft& draft, std::string_view text,
                                                       const std::filesystem::path& file) {
  const Place source = draft.document.place;
  const Document document = parse(text, source);
  draft.files = flatten(*document, source, file);
  Writer(*document->getModel(), draft).write();
}

}  // namespace macrostep::sbml
