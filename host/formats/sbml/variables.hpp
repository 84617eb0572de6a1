#pragma once

#include <sbml/SBMLTypes.h>

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "formats/draft/draft.hpp"

namespace macrostep::sbml {

/// Anything whose id has a value in formulas, with all that gives it that value.
struct Variable {
  const SBase* element;
  std::string name;  ///< in the study
  const InitialAssignment* initial = nullptr;
  const Rule* rule = nullptr;
  bool is_set_by_event = false;
  /// The reactions that change a species, with its references in them.
  std::vector<std::pair<const Reaction*, const SpeciesReference*>> turnover;
  /// Of a species whose id is a concentration.
  const Variable* compartment = nullptr;
  /// The name of its amount, if the study follows that because the compartment changes.
  std::string amount;

  template <class Element>
  const Element* as() const {
    return dynamic_cast<const Element*>(element);
  }
  bool is_assigned() const { return rule != nullptr && rule->isAssignment(); }
  bool changes() const {
    return rule != nullptr || is_set_by_event || !turnover.empty() || !amount.empty() ||
           as<Reaction>() != nullptr;
  }
};

/// The variables of a model, in its order. Everything here throws InputError.
class Variables {
 public:
  Variables(const ::Model& model, Draft& draft);

  const std::vector<const Variable*>& all() const { return in_order_; }
  /// `user` is where the id stands.
  const Variable& at(const std::string& id, const SBase& user) const;
  Place place_of(const SBase& element) const;

 private:
  void declare(const SBase* element);
  void declare_all(const ::Model& model);
  Variable& target(const std::string& id, const SBase& user);
  void add_rule(const Rule& rule);
  void add_reaction(const Reaction& reaction);
  void place_in_compartment(const Species& species);

  Draft& draft_;
  std::map<std::string, Variable> by_id_;
  std::vector<const Variable*> in_order_;
};

/// The elements of one of libSBML's lists.
template <class Element>
std::vector<const Element*> elements_of(const ListOf* list) {
  std::vector<const Element*> elements(list->size());
  for (unsigned i = 0; i < list->size(); ++i)
    elements[i] = static_cast<const Element*>(list->get(i));
  return elements;
}

/// The reactants, and then the products.
std::vector<const SpeciesReference*> participants_of(const Reaction& reaction);

}  // namespace macrostep::sbml
