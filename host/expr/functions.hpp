#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "expr/graph.hpp"
#include "expr/term.hpp"

namespace macrostep {

/// A call f(a) or f(a, b), as the rules of differentiation see it.
struct Call {
  Term f;
  Term a;
  Term b;
};

enum FunctionTrait : unsigned {
  kFromLibm = 1,  ///< kernels take it from the maths library; kernel/ defines the others
  kSteep = 2,     ///< its derivative is infinite at a point where it is finite
  kJumps = 4,     ///< it is piecewise constant
  kHidden = 8,    ///< studies cannot call it by name
  kAbsorbs = 16,  ///< it can be finite where an argument is infinite
  kRises = 32,    ///< it never falls as its one argument grows
  kExpands = 64,  ///< the CPU's version is dozens of inline instructions
};

struct Function {
  std::string_view name;
  std::uint8_t arity;
  unsigned traits;
  double (*evaluate)(double, double);
  Term (*by_first)(Call) = nullptr;  ///< the partial derivatives; null means zero
  Term (*by_second)(Call) = nullptr;

  bool is(FunctionTrait trait) const { return (traits & trait) != 0; }
};

std::span<const Function> functions();
std::optional<std::uint32_t> find_function(std::string_view name);

/// The operation of an inner node, on numbers.
inline double apply(const Node& node, double a, double b, double c) {
  switch (node.op) {
    case Op::negate:
      return -a;
    case Op::add:
      return a + b;
    case Op::subtract:
      return a - b;
    case Op::multiply:
      return a * b;
    case Op::divide:
      return a / b;
    case Op::choose:
      return std::isnan(a) ? a : a != 0 ? b : c;
    default:
      return functions()[node.index].evaluate(a, b);
  }
}

/// Roughly the arithmetic instructions that computing the moving part of `roots` takes.
double operation_count(const Graph& graph, std::span<const NodeId> roots);

}  // namespace macrostep
