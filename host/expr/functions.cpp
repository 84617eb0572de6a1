#include "expr/functions.hpp"

#include <algorithm>
#include <numbers>

namespace macrostep {
namespace {

template <double (*kUnary)(double)>
double unary(double a, double /*unused*/) {
  return kUnary(a);
}

// Comparisons, min and max pass a NaN on, so that no branch can hide one.
double unless_nan(double a, double b, double value) {
  return std::isnan(a) || std::isnan(b) ? a + b : value;
}

template <class Relation>
double compare(double a, double b) {
  return unless_nan(a, b, Relation()(a, b) ? 1 : 0);
}

double sign(double a) { return a > 0 ? 1 : a < 0 ? -1 : a; }
double finite_or_zero(double a) { return std::isfinite(a) ? a : 0; }
double reciprocal(double a) { return 1 / a; }

constexpr Function kFunctions[] = {
    {"sin", 1, 0, unary<std::sin>, [](Call c) { return call("cos", c.a); }},
    {"cos", 1, 0, unary<std::cos>, [](Call c) { return -call("sin", c.a); }},
    {"tan", 1, kFromLibm, unary<std::tan>, [](Call c) { return 1 + c.f * c.f; }},
    {"asin", 1, kFromLibm | kSteep, unary<std::asin>,
     [](Call c) { return 1 / call("sqrt", 1 - c.a * c.a); }},
    {"acos", 1, kFromLibm | kSteep, unary<std::acos>,
     [](Call c) { return -1 / call("sqrt", 1 - c.a * c.a); }},
    {"atan", 1, kFromLibm, unary<std::atan>, [](Call c) { return 1 / (1 + c.a * c.a); }},
    {"atan2", 2, kFromLibm | kSteep, std::atan2,
     [](Call c) { return c.b / (c.a * c.a + c.b * c.b); },
     [](Call c) { return -c.a / (c.a * c.a + c.b * c.b); }},
    {"sinh", 1, kFromLibm, unary<std::sinh>, [](Call c) { return call("cosh", c.a); }},
    {"cosh", 1, kFromLibm, unary<std::cosh>, [](Call c) { return call("sinh", c.a); }},
    {"tanh", 1, kFromLibm, unary<std::tanh>, [](Call c) { return 1 - c.f * c.f; }},
    {"exp", 1, kFromLibm, unary<std::exp>, [](Call c) { return c.f; }},
    {"expm1", 1, kFromLibm, unary<std::expm1>, [](Call c) { return 1 + c.f; }},
    {"log", 1, kFromLibm, unary<std::log>, [](Call c) { return 1 / c.a; }},
    {"log1p", 1, kFromLibm, unary<std::log1p>, [](Call c) { return 1 / (1 + c.a); }},
    {"log10", 1, kFromLibm, unary<std::log10>, [](Call c) { return std::numbers::log10e / c.a; }},
    {"sqrt", 1, kSteep, unary<std::sqrt>, [](Call c) { return 0.5 / c.f; }},
    {"abs", 1, 0, unary<std::fabs>, [](Call c) { return call("sign", c.a); }},
    {"sign", 1, kJumps, unary<sign>},
    {"min", 2, 0, [](double a, double b) { return unless_nan(a, b, std::min(a, b)); },
     [](Call c) { return call("less", c.a, c.b); },
     [](Call c) { return call("less_equal", c.b, c.a); }},
    {"max", 2, 0, [](double a, double b) { return unless_nan(a, b, std::max(a, b)); },
     [](Call c) { return call("less", c.b, c.a); },
     [](Call c) { return call("less_equal", c.a, c.b); }},
    {"pow", 2, kFromLibm | kSteep, std::pow,
     [](Call c) { return c.b * call("pow", c.a, -1 + c.b); },
     [](Call c) { return c.f * call("log", c.a); }},
    {"less", 2, kHidden | kJumps, compare<std::less<>>},
    {"less_equal", 2, kHidden | kJumps, compare<std::less_equal<>>},
    {"equal", 2, kHidden | kJumps, compare<std::equal_to<>>},
    {"not_equal", 2, kHidden | kJumps, compare<std::not_equal_to<>>},
    {"finite_or_zero", 1, kHidden, unary<finite_or_zero>},
    {"invert_pivot", 1, kHidden, unary<reciprocal>},
};

}  // namespace

std::span<const Function> functions() { return kFunctions; }

std::optional<std::uint32_t> find_function(std::string_view name) {
  for (std::uint32_t row = 0; row < std::size(kFunctions); ++row) {
    if (kFunctions[row].name == name) return row;
  }
  return std::nullopt;
}

double operation_count(const Graph& graph, std::span<const NodeId> roots) {
  double count = 0;
  for (const NodeId id : graph.schedule(roots)) {
    const Node& node = graph[id];
    if (node.arity == 0 || !graph.depends(id, kOnMotion)) continue;
    const bool is_division = node.op == Op::divide && graph.depends(node.args[1], kOnMotion);
    count += node.op == Op::call ? 20 : is_division ? 10 : 1;
  }
  return count;
}

}  // namespace macrostep
