#include <cstdint>
#include <string_view>

#include "expr/derivative.hpp"
#include "expr/parser.hpp"
#include "expr/tape.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace macrostep;
  try {
    const Formula formula = parse_formula({reinterpret_cast<const char*>(data), size});
    Graph graph;
    const NodeId root =
        formula.instantiate(graph, std::vector(formula.names.size(), graph.leaf(Op::state)));
    const double point = 0.5;
    Tape(graph, tangent(graph, {&root, 1}, SteepSlopes::zeroed), {}).evaluate(0, &point, &point);
  } catch (const SyntaxError& error) {
    if (error.offset > size) __builtin_trap();
  }
  return 0;
}
