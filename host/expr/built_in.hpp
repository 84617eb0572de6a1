#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// A function that an expression can call without defining it.
struct BuiltIn {
  std::string name;
  std::size_t arity;

  NodeId call(Graph& graph, const std::vector<NodeId>& arguments) const;
};

/// By any of its spellings, in any letter case.
std::optional<BuiltIn> find_built_in(std::string_view written);
std::vector<std::string> built_in_names();

}  // namespace macrostep
