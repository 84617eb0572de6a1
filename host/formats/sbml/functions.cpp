#include "formats/sbml/functions.hpp"

#include <algorithm>

namespace macrostep::sbml {
namespace {

// f(x), which may be g(1/x) or 1/g(x) of a function g that a study has, or that kHelpers gives it.
struct Unary {
  enum Form { plain, of_reciprocal, reciprocal };
  ASTNodeType_t type;
  std::string_view function;
  Form form = plain;
};
constexpr Unary kUnary[] = {
    {AST_FUNCTION_ABS, "abs"},       {AST_FUNCTION_CEILING, "ceil"},
    {AST_FUNCTION_FLOOR, "floor"},   {AST_FUNCTION_EXP, "exp"},
    {AST_FUNCTION_LN, "log"},        {AST_FUNCTION_FACTORIAL, "factorial"},
    {AST_FUNCTION_SIN, "sin"},       {AST_FUNCTION_CSC, "sin", Unary::reciprocal},
    {AST_FUNCTION_COS, "cos"},       {AST_FUNCTION_SEC, "cos", Unary::reciprocal},
    {AST_FUNCTION_TAN, "tan"},       {AST_FUNCTION_COT, "tan", Unary::reciprocal},
    {AST_FUNCTION_SINH, "sinh"},     {AST_FUNCTION_CSCH, "sinh", Unary::reciprocal},
    {AST_FUNCTION_COSH, "cosh"},     {AST_FUNCTION_SECH, "cosh", Unary::reciprocal},
    {AST_FUNCTION_TANH, "tanh"},     {AST_FUNCTION_COTH, "tanh", Unary::reciprocal},
    {AST_FUNCTION_ARCSIN, "asin"},   {AST_FUNCTION_ARCCSC, "asin", Unary::of_reciprocal},
    {AST_FUNCTION_ARCCOS, "acos"},   {AST_FUNCTION_ARCSEC, "acos", Unary::of_reciprocal},
    {AST_FUNCTION_ARCTAN, "atan"},   {AST_FUNCTION_ARCCOT, "atan", Unary::of_reciprocal},
    {AST_FUNCTION_ARCSINH, "asinh"}, {AST_FUNCTION_ARCCSCH, "asinh", Unary::of_reciprocal},
    {AST_FUNCTION_ARCCOSH, "acosh"}, {AST_FUNCTION_ARCSECH, "acosh", Unary::of_reciprocal},
    {AST_FUNCTION_ARCTANH, "atanh"}, {AST_FUNCTION_ARCCOTH, "atanh", Unary::of_reciprocal},
};

// Functions of x, or of x and y, that a study is given as it needs them.
const std::map<std::string_view, std::string_view> kHelpers{
    {"asinh", "if(x < 0, -1, 1)*log1p(abs(x) + x^2/(1 + sqrt(1 + x^2)))"},
    {"acosh", "log(x + sqrt(x - 1)*sqrt(x + 1))"},
    {"atanh", "(log1p(x) - log1p(-x))/2"},
    {"quotient", "if(x/y < 0, ceil(x/y), floor(x/y))"},
    {"rem", "x - y*if(x/y < 0, ceil(x/y), floor(x/y))"},
    // Stirling's series for (x + 10)!, rounded. It is exact up to 15!, and then good to 1e-13.
    {"factorial",
     "if(x < 0 or x != floor(x), 0/0, floor(0.5 + sqrt(2*π*(x + 10))"
     "*exp((x + 10)*(log(x + 10) - 1) + 1/12/(x + 10) - 1/360/(x + 10)^3 + 1/1260/(x + 10)^5"
     " - 1/1680/(x + 10)^7 + 1/1188/(x + 10)^9)"
     "/((x + 1)*(x + 2)*(x + 3)*(x + 4)*(x + 5)*(x + 6)*(x + 7)*(x + 8)*(x + 9)*(x + 10))))"},
};

const Unary* find_unary(ASTNodeType_t type) {
  const auto* found = std::find_if(std::begin(kUnary), std::end(kUnary),
                                   [&](const Unary& row) { return row.type == type; });
  return found == std::end(kUnary) ? nullptr : found;
}

}  // namespace

bool Functions::is_unary(ASTNodeType_t type) { return find_unary(type) != nullptr; }

Infix Functions::apply(ASTNodeType_t unary, const Infix& x, const Place& at) {
  const auto& [type, function, form] = *find_unary(unary);
  Infix value = call(function, {form == Unary::of_reciprocal ? Infix{"1"} / x : x}, at);
  return form == Unary::reciprocal ? Infix{"1"} / value : value;
}

Infix Functions::call(std::string_view name, const std::vector<Infix>& arguments, const Place& at) {
  const auto body = kHelpers.find(name);
  if (body == kHelpers.end()) return Infix::call(name, arguments);
  const auto [entry, is_new] = defined_.try_emplace(body->first);
  if (is_new) {
    entry->second = draft_.fresh_name(std::string(name));
    std::vector<Infix> names{{"x"}, {"y"}};
    names.resize(arguments.size());
    draft_.put_function(entry->second, names, {std::string(body->second)}, at);
  }
  return Infix::call(entry->second, arguments);
}

}  // namespace macrostep::sbml
