#include "expr/built_in.hpp"

#include <utility>

#include "expr/functions.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr std::pair<std::string_view, std::string_view> kAliases[] = {
    {"ln", "log"},      {"arcsin", "asin"},   {"arccos", "acos"},
    {"arctan", "atan"}, {"arctan2", "atan2"}, {"sgn", "sign"},
};

// Functions that are written in terms of others, so that `floor` is the only one with many jumps.
struct Composite {
  std::string_view name;
  std::size_t arity;
  NodeId (*build)(Graph&, const std::vector<NodeId>& x);
};

using Arguments = const std::vector<NodeId>&;

constexpr Composite kComposites[] = {
    {"if", 3, [](Graph& g, Arguments x) { return g.choose(x[0], x[1], x[2]); }},
    {"ceil", 1, [](Graph& g, Arguments x) { return g.negate(g.call("floor", g.negate(x[0]))); }},
    {"round", 1,
     [](Graph& g, Arguments x) {
       const NodeId size = g.call("floor", g.add(g.call("abs", x[0]), g.constant(0.5)));
       return g.multiply(g.call("sign", x[0]), size);
     }},
    {"mod", 2,
     [](Graph& g, Arguments x) {
       return g.subtract(x[0], g.multiply(x[1], g.call("floor", g.divide(x[0], x[1]))));
     }},
};

}  // namespace

NodeId BuiltIn::call(Graph& graph, const std::vector<NodeId>& arguments) const {
  for (const Composite& composite : kComposites) {
    if (composite.name == name) return composite.build(graph, arguments);
  }
  return graph.call(name, arguments[0], arguments.back());
}

std::optional<BuiltIn> find_built_in(std::string_view written) {
  std::string name = lower_case(written);
  for (const auto& [alias, meant] : kAliases) {
    if (name == alias) name = meant;
  }
  for (const Composite& composite : kComposites) {
    if (composite.name == name) return BuiltIn{name, composite.arity};
  }
  const auto row = find_function(name);
  if (!row || functions()[*row].is(kHidden)) return std::nullopt;
  return BuiltIn{name, functions()[*row].arity};
}

std::vector<std::string> built_in_names() {
  std::vector<std::string> names;
  for (const Composite& composite : kComposites) names.emplace_back(composite.name);
  for (const Function& function : functions()) {
    if (!function.is(kHidden)) names.emplace_back(function.name);
  }
  return names;
}

}  // namespace macrostep
