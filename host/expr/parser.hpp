#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "expr/graph.hpp"
#include "expr/lexer.hpp"

namespace macrostep {

/// How deep parentheses, calls, signs and powers may nest. Sums and products do not nest.
constexpr int kMaxNesting = 200;

/// A parsed expression whose names are not yet bound.
struct Formula {
  struct Name {
    std::string text;
    std::size_t offset;  ///< of its first use
  };

  Graph graph;  ///< in which `Op::varied` leaf i stands for `names[i]`
  NodeId root = 0;
  std::vector<Name> names;

  /// The expression in `target`, with `bound[i]` for `names[i]`.
  NodeId instantiate(Graph& target, const std::vector<NodeId>& bound) const;
};

/// Throws SyntaxError, also as soon as the expression passes `max_operations`.
Formula parse_formula(std::string_view text, std::size_t max_operations = SIZE_MAX);

}  // namespace macrostep
