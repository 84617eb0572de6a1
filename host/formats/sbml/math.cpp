#include "formats/sbml/math.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "util/text.hpp"

namespace macrostep::sbml {
namespace {

constexpr double kAvogadro = 6.02214179e23;  // as level 3 fixes it

const std::map<ASTNodeType_t, std::string_view> kRelations{
    {AST_RELATIONAL_EQ, "=="},  {AST_RELATIONAL_NEQ, "!="}, {AST_RELATIONAL_LT, "<"},
    {AST_RELATIONAL_LEQ, "<="}, {AST_RELATIONAL_GT, ">"},   {AST_RELATIONAL_GEQ, ">="},
};

Infix truth(const Infix& x) { return x.is_condition() ? x : Infix::join(x, "!=", {"0"}); }

// libSBML would multiply by a power of ten, which rounds twice.
double number_of(const ASTNode& node) {
  if (node.getType() != AST_REAL_E) return node.getValue();
  return parse_number(fmt::format("{}e{}", node.getMantissa(), node.getExponent()))
      .value_or(node.getValue());
}

// Halves, so that many operands nest no deeper than their logarithm.
template <class Combine>
Infix fold_evenly(std::span<const Infix> x, Combine combine) {
  if (x.size() == 1) return x[0];
  return combine(fold_evenly(x.first(x.size() / 2), combine),
                 fold_evenly(x.subspan(x.size() / 2), combine));
}

}  // namespace

bool is_zero(const ASTNode& formula) { return formula.isNumber() && formula.getValue() == 0; }

Math::Math(const ::Model& model, const Variables& variables, Draft& draft)
    : model_(model), variables_(variables), draft_(draft), functions_(draft) {
  for (const auto* function :
       elements_of<FunctionDefinition>(model.getListOfFunctionDefinitions())) {
    if (function->isSetBody()) define(*function);
  }
}

void Math::define(const FunctionDefinition& function) {
  Locals locals;
  std::vector<Infix> arguments;
  for (unsigned i = 0; i < function.getNumArguments(); ++i) {
    const char* id = function.getArgument(i)->getName();
    if (id == nullptr) refuse(variables_.place_of(function), "an argument has no name");
    arguments.push_back({locals[id] = draft_.name_of(id)});
  }
  const Infix body = translate(function.getBody(), function, locals);
  do_functions_move_ = do_functions_move_ || moves_;
  draft_.put_function(draft_.function_name_of(function.getId()), arguments, body, place());
}

Infix Math::translate(const ASTNode* formula, const SBase& owner, const Locals& locals) {
  owner_ = &owner;
  locals_ = &locals;
  moves_ = false;
  if (formula == nullptr)
    refuse(place(), "this <{}> has no formula that can be read", owner.getElementName());
  return of(*formula);
}

Infix Math::translate(const Trigger& trigger) {
  static const Locals kNone;
  owner_ = &trigger;
  locals_ = &kNone;
  return of_trigger(*trigger.getMath());
}

// In SBML t > 5 is false at 5, so a value that is saved there is from before the event. In a study
// it would be from after it, but for a clock that lags by a little more than rounding.
Infix Math::of_trigger(const ASTNode& node) {
  if (node.getType() == AST_LOGICAL_AND && node.getNumChildren() > 1) {
    Infix all = of_trigger(*node.getChild(0));
    for (unsigned i = 1; i < node.getNumChildren(); ++i)
      all = Infix::join(std::move(all), "and", of_trigger(*node.getChild(i)));
    return all;
  }
  does_time_lag_ = node.getType() == AST_RELATIONAL_GT || node.getType() == AST_RELATIONAL_LT;
  Infix condition = of(node);
  does_time_lag_ = false;
  return condition;
}

Infix Math::use(const Variable& variable) {
  moves_ = moves_ || variable.changes();
  return {*used_.insert(variable.name).first};
}

Infix Math::of_name(const std::string& id) {
  const auto local = locals_->find(id);
  return local == locals_->end() ? use(variables_.at(id, *owner_))
                                 : Infix{*used_.insert(local->second).first};
}

std::vector<Infix> Math::operands(const ASTNode& node, std::size_t least, std::size_t most) {
  const std::size_t count = node.getNumChildren();
  if (count < least || count > most) {
    const char* name = node.isOperator() ? node.getOperatorName() : node.getName();
    refuse(place(), "{} cannot take {} operands", in_quotes(name != nullptr ? name : "this"),
           count);
  }
  std::vector<Infix> x;
  x.reserve(count);
  for (unsigned i = 0; i < count; ++i) x.push_back(of(*node.getChild(i)));
  return x;
}

// libSBML reads a long sum as a deep tree, whose left side is walked here without recursion.
Infix Math::of_chain(const ASTNode& node, std::string_view operation, double empty) {
  std::vector<const ASTNode*> backwards;
  const ASTNode* link = &node;
  for (; link->getType() == node.getType() && link->getNumChildren() > 0;
       link = link->getChild(0)) {
    for (unsigned i = link->getNumChildren() - 1; i > 0; --i)
      backwards.push_back(link->getChild(i));
  }
  Infix result = link->getType() == node.getType() ? Infix::number(empty) : of(*link);
  if (node.isLogical() && backwards.empty()) return truth(result);
  for (; !backwards.empty(); backwards.pop_back())
    result = Infix::join(std::move(result), operation, of(*backwards.back()));
  return result;
}

Infix Math::of_relation(const ASTNode& node, std::string_view relation) {
  const std::vector<Infix> x = operands(node, 1, SIZE_MAX);
  Infix result{"1"};
  for (std::size_t i = 1; i < x.size(); ++i) {
    Infix pair = Infix::join(x[i - 1], relation, x[i]);
    result = i == 1 ? std::move(pair) : Infix::join(std::move(result), "and", pair);
  }
  check_length(result.text.size(), place());
  return result;
}

Infix Math::of_piecewise(const ASTNode& node) {
  const std::vector<Infix> x = operands(node, 0, SIZE_MAX);
  if (x.size() == 1) return x[0];
  std::string text;
  for (std::size_t i = 0; i + 1 < x.size(); i += 2)
    text += fmt::format("if({}, {}, ", x[i + 1].text, x[i].text);
  const Infix otherwise = x.size() % 2 == 1 ? x.back() : Infix::number(NAN);
  return x.empty() ? otherwise : Infix{text + otherwise.text + std::string(x.size() / 2, ')')};
}

Infix Math::of_function(const ASTNode& node) {
  const std::string id = node.getName() != nullptr ? node.getName() : "";
  const FunctionDefinition* function = model_.getFunctionDefinition(id);
  if (function == nullptr || !function->isSetBody())
    refuse(place(), "unknown function {}", in_quotes(id));
  moves_ = moves_ || do_functions_move_;
  const std::vector<Infix> x =
      operands(node, function->getNumArguments(), function->getNumArguments());
  const std::string name = draft_.function_name_of(id);
  return x.empty() ? Infix{name} : Infix::call(name, x);
}

Infix Math::of_rate(const ASTNode& node) {
  if (node.getNumChildren() != 1 || node.getChild(0)->getType() != AST_NAME)
    refuse(place(), "rateOf takes one id");
  const std::string id = node.getChild(0)->getName();
  if (!locals_->contains(id)) return rate_of(variables_.at(id, *owner_));
  if (owner_->getTypeCode() == SBML_FUNCTION_DEFINITION)
    refuse(place(), "the rateOf a function's argument is not supported");
  return {"0"};
}

Infix Math::rate_of(const Variable& variable) {
  if (variable.is_assigned() || variable.as<Reaction>() != nullptr)
    refuse(place(), "the rateOf '{}' is not supported, since a formula gives its value",
           variable.name);
  Infix own{"0"};
  if (variable.rule != nullptr || !variable.turnover.empty()) {
    moves_ = true;
    const std::string& state = variable.amount.empty() ? variable.name : variable.amount;
    if (!rates_.contains(variable.name))
      rates_[variable.name] = draft_.fresh_name(state + "__rate");
    own = {rates_[variable.name]};
  }
  if (variable.amount.empty()) return own;
  return (own - use(variable) * rate_of(*variable.compartment)) / use(*variable.compartment);
}

Infix Math::of(const ASTNode& node) {
  const ASTNodeType_t type = node.getType();
  if (node.isNumber()) return Infix::number(number_of(node));
  if (const auto relation = kRelations.find(type); relation != kRelations.end())
    return of_relation(node, relation->second);
  if (Functions::is_unary(type)) return functions_.apply(type, operands(node, 1, 1)[0], place());
  std::vector<Infix> x;
  switch (type) {
    case AST_NAME:
      return of_name(node.getName() != nullptr ? node.getName() : "");
    case AST_NAME_TIME:
      moves_ = true;
      return does_time_lag_ ? (Infix{"1"} - Infix{"1e-13"}) * Infix{"t"} : Infix{"t"};
    case AST_NAME_AVOGADRO:
      return Infix::number(kAvogadro);
    case AST_CONSTANT_E:
      return {"exp(1)"};
    case AST_CONSTANT_PI:
      return {"π"};  // `pi` may be an id
    case AST_CONSTANT_TRUE:
      return {"1"};
    case AST_CONSTANT_FALSE:
      return {"0"};
    case AST_PLUS:
      return of_chain(node, "+", 0);
    case AST_TIMES:
      return of_chain(node, "*", 1);
    case AST_LOGICAL_AND:
      return of_chain(node, "and", 1);
    case AST_LOGICAL_OR:
      return of_chain(node, "or", 0);
    case AST_MINUS:
      x = operands(node, 1, 2);
      return x.size() == 1 ? -x[0] : x[0] - x[1];
    case AST_DIVIDE:
      x = operands(node, 2, 2);
      return x[0] / x[1];
    case AST_POWER:
    case AST_FUNCTION_POWER:
      x = operands(node, 2, 2);
      return Infix::join(x[0], "^", x[1]);
    case AST_FUNCTION_ROOT:
      x = operands(node, 1, 2);
      if (x.size() == 1 || x[0].text == "2") return Infix::call("sqrt", {x.back()});
      return Infix::join(x[1], "^", Infix{"1"} / x[0]);
    case AST_FUNCTION_LOG:
      x = operands(node, 1, 2);
      if (x.size() == 1 || x[0].text == "10") return Infix::call("log10", {x.back()});
      return Infix::call("log", {x[1]}) / Infix::call("log", {x[0]});
    case AST_FUNCTION_QUOTIENT:
    case AST_FUNCTION_REM:
      return functions_.call(type == AST_FUNCTION_REM ? "rem" : "quotient", operands(node, 2, 2),
                             place());
    case AST_FUNCTION_MIN:
    case AST_FUNCTION_MAX:
      return fold_evenly(operands(node, 1, SIZE_MAX), [&](const Infix& a, const Infix& b) {
        return Infix::call(type == AST_FUNCTION_MIN ? "min" : "max", {a, b});
      });
    case AST_LOGICAL_NOT:
      return !operands(node, 1, 1)[0];
    case AST_LOGICAL_IMPLIES:
      x = operands(node, 2, 2);
      return Infix::join(!x[0], "or", x[1]);
    case AST_LOGICAL_XOR:
      x = operands(node, 0, SIZE_MAX);
      if (x.empty()) return {"0"};
      return truth(fold_evenly(
          x, [](const Infix& a, const Infix& b) { return Infix::join(truth(a), "!=", truth(b)); }));
    case AST_FUNCTION_PIECEWISE:
      return of_piecewise(node);
    case AST_FUNCTION:
      return of_function(node);
    case AST_FUNCTION_RATE_OF:
      return of_rate(node);
    case AST_FUNCTION_DELAY:
      if (node.getNumChildren() == 2 && is_zero(*node.getChild(1))) return of(*node.getChild(0));
      refuse(place(), "delay() is not supported");
    default:
      refuse(place(), "{} is not supported in a formula",
             in_quotes(node.getName() != nullptr ? node.getName() : "this MathML"));
  }
}

}  // namespace macrostep::sbml
