#pragma once

#include <map>
#include <set>
#include <string>

#include "formats/sbml/functions.hpp"
#include "formats/sbml/variables.hpp"

namespace macrostep::sbml {

/// Turns MathML into a study's expressions. Everything here throws InputError.
class Math {
 public:
  /// The ids that hide the model's, with their names in the study.
  using Locals = std::map<std::string, std::string>;

  /// Puts the model's functions into the draft.
  Math(const ::Model& model, const Variables& variables, Draft& draft);

  /// `owner` is the element that has the formula.
  Infix translate(const ASTNode* formula, const SBase& owner, const Locals& locals = {});
  Infix translate(const Trigger& trigger);
  /// Whether the last formula can change with time.
  bool moves() const { return moves_; }

  Infix use(const Variable& variable);
  /// The names in all formulas so far.
  bool is_used(const std::string& name) const { return used_.contains(name); }
  /// The name of the derivative of each variable whose `rateOf` was taken.
  const std::map<std::string, std::string>& rates() const { return rates_; }

 private:
  void define(const FunctionDefinition& function);
  Infix of(const ASTNode& node);
  Infix of_trigger(const ASTNode& node);
  Infix of_name(const std::string& id);
  Infix of_chain(const ASTNode& node, std::string_view operation, double empty);
  Infix of_relation(const ASTNode& node, std::string_view relation);
  Infix of_piecewise(const ASTNode& node);
  Infix of_function(const ASTNode& node);
  Infix of_rate(const ASTNode& node);
  Infix rate_of(const Variable& variable);
  std::vector<Infix> operands(const ASTNode& node, std::size_t least, std::size_t most);
  Place place() const { return variables_.place_of(*owner_); }

  const ::Model& model_;
  const Variables& variables_;
  Draft& draft_;
  Functions functions_;
  const SBase* owner_ = nullptr;
  const Locals* locals_ = nullptr;
  bool moves_ = false;
  bool does_time_lag_ = false;
  bool do_functions_move_ = false;
  std::set<std::string> used_;
  std::map<std::string, std::string> rates_;
};

/// Whether a delay is none.
bool is_zero(const ASTNode& formula);

}  // namespace macrostep::sbml
