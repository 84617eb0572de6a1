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

double exprel(double a) { return a == 0 ? 1 : a == HUGE_VAL ? a : std::expm1(a) / a; }
double sinc(double a) { return a == 0 ? 1 : std::sin(a) / a; }
double nonnegative(double a) { return a < 0 ? 0 : a; }
double within_one(double a) { return a < -1 ? -1 : a > 1 ? 1 : a; }
double rounding(double a) { return 0x1p-50 * std::abs(a); }
double held(double mode, double otherwise) { return std::isnan(mode) ? otherwise : mode; }

// Near 0 the closed forms of these two slopes cancel, and their series take over.
double exprel_slope(double a) {
  if (std::abs(a) < 0.01) return 0.5 + a * (1.0 / 3 + a * (0.125 + a * (1.0 / 30 + a / 144)));
  return (std::exp(a) - exprel(a)) / a;
}
double sinc_slope(double a) {
  if (std::abs(a) < 0.01) return a * (-1.0 / 3 + a * a * (1.0 / 30 - a * a / 840));
  return (std::cos(a) - sinc(a)) / a;
}

// Of f = a/(exp(a) - 1). Near 0 the Bernoulli numbers give its series.
Term inverse_exprel_slope(Call c) {
  const Term square = c.a * c.a;
  Term series = c.a.number(1.0 / 4790016);
  for (const double term : {-1.0 / 151200, 1.0 / 5040, -1.0 / 180, 1.0 / 6})
    series = term + square * series;
  return choose(less(abs(c.a), c.a.number(0.3)), -0.5 + c.a * series, c.f * (1 - c.f) / c.a - c.f);
}

constexpr Function kFunctions[] = {
    {"sin", 1, 0, unary<std::sin>, [](Call c) { return call("cos", c.a); }},
    {"cos", 1, 0, unary<std::cos>, [](Call c) { return -call("sin", c.a); }},
    {"tan", 1, kFromLibm, unary<std::tan>, [](Call c) { return 1 + c.f * c.f; }},
    {"asin", 1, kFromLibm | kSteep | kRises, unary<std::asin>,
     [](Call c) { return 1 / call("sqrt", 1 - c.a * c.a); }},
    {"acos", 1, kFromLibm | kSteep, unary<std::acos>,
     [](Call c) { return -1 / call("sqrt", 1 - c.a * c.a); }},
    {"atan", 1, kFromLibm | kAbsorbs | kRises, unary<std::atan>,
     [](Call c) { return 1 / (1 + c.a * c.a); }},
    {"atan2", 2, kFromLibm | kSteep | kAbsorbs, std::atan2,
     [](Call c) { return c.b / (c.a * c.a + c.b * c.b); },
     [](Call c) { return -c.a / (c.a * c.a + c.b * c.b); }},
    {"sinh", 1, kFromLibm | kRises, unary<std::sinh>, [](Call c) { return call("cosh", c.a); }},
    {"cosh", 1, kFromLibm, unary<std::cosh>, [](Call c) { return call("sinh", c.a); }},
    {"tanh", 1, kFromLibm | kAbsorbs | kRises, unary<std::tanh>,
     [](Call c) { return 1 - c.f * c.f; }},
    {"exp", 1, kExpands | kAbsorbs | kRises, unary<std::exp>, [](Call c) { return c.f; }},
    {"expm1", 1, kExpands | kAbsorbs | kRises, unary<std::expm1>, [](Call c) { return 1 + c.f; }},
    {"exprel", 1, kExpands | kAbsorbs | kRises, unary<exprel>,
     [](Call c) { return call("exprel_slope", c.a); }},
    {"erf", 1, kFromLibm | kAbsorbs | kRises, unary<std::erf>,
     [](Call c) { return 2 * std::numbers::inv_sqrtpi * call("exp", -(c.a * c.a)); }},
    {"log", 1, kExpands | kRises, unary<std::log>, [](Call c) { return 1 / c.a; }},
    {"log1p", 1, kFromLibm | kRises, unary<std::log1p>, [](Call c) { return 1 / (1 + c.a); }},
    {"log10", 1, kFromLibm | kRises, unary<std::log10>,
     [](Call c) { return std::numbers::log10e / c.a; }},
    {"sqrt", 1, kSteep | kRises, unary<std::sqrt>, [](Call c) { return 0.5 / c.f; }},
    {"abs", 1, 0, unary<std::fabs>, [](Call c) { return call("sign", c.a); }},
    {"sign", 1, kJumps | kRises, unary<sign>},
    {"floor", 1, kJumps | kRises, unary<std::floor>},
    {"min", 2, kAbsorbs, [](double a, double b) { return unless_nan(a, b, std::min(a, b)); },
     [](Call c) { return less(c.a, c.b); }, [](Call c) { return call("less_equal", c.b, c.a); }},
    {"max", 2, kAbsorbs, [](double a, double b) { return unless_nan(a, b, std::max(a, b)); },
     [](Call c) { return less(c.b, c.a); }, [](Call c) { return call("less_equal", c.a, c.b); }},
    {"pow", 2, kExpands | kSteep | kAbsorbs, std::pow,
     [](Call c) { return c.b * call("pow", c.a, -1 + c.b); },
     [](Call c) { return c.f * call("log", c.a); }},
    {"less", 2, kHidden | kJumps, compare<std::less<>>},
    {"less_equal", 2, kHidden | kJumps, compare<std::less_equal<>>},
    {"equal", 2, kHidden | kJumps, compare<std::equal_to<>>},
    {"not_equal", 2, kHidden | kJumps, compare<std::not_equal_to<>>},
    {"finite_or_zero", 1, kHidden, unary<finite_or_zero>, [](Call c) { return c.a.number(1); }},
    {"invert_pivot", 1, kHidden, unary<reciprocal>},
    {"exprel_slope", 1, kExpands | kHidden | kSteep | kRises, unary<exprel_slope>,
     [](Call c) { return (call("exp", c.a) - 2 * c.f) / c.a; }},
    // 1/exprel(a), given b = exp(a). The slope by a includes b's.
    {"inverse_exprel", 2, kHidden | kSteep | kAbsorbs,
     [](double a, double) { return 1 / exprel(a); }, inverse_exprel_slope},
    {"sinc", 1, kHidden, unary<sinc>, [](Call c) { return call("sinc_slope", c.a); }},
    {"sinc_slope", 1, kHidden | kSteep, unary<sinc_slope>,
     [](Call c) { return -call("sinc", c.a) - 2 * c.f / c.a; }},
    // a/b, where a vanishes with b, so that b = 0 is no pole.
    {"quotient", 2, kHidden | kSteep | kAbsorbs, [](double a, double b) { return a / b; },
     [](Call c) { return 1 / c.b; }, [](Call c) { return -c.f / c.b; }},
    // Clamps to a domain, which are no switches.
    {"nonnegative", 1, kHidden | kRises, unary<nonnegative>,
     [](Call c) { return less(c.a.number(0), c.a); }},
    {"within_one", 1, kHidden | kRises, unary<within_one>,
     [](Call c) { return less(abs(c.a), c.a.number(1)); }},
    // A few units in the last place of a, in the precision of the run.
    {"rounding", 1, kHidden, unary<rounding>},
    // The mode a, or b if no mode is held.
    {"held", 2, kHidden | kJumps, held},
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
    const bool is_costly_call = node.op == Op::call && !graph.calls(id, "equal");
    count += is_costly_call ? 20 : is_division ? 10 : 1;
  }
  return count;
}

}  // namespace macrostep
