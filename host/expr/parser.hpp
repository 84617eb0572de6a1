#pragma once

#include <cstddef>
#include <map>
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
    std::size_t offset;       ///< of its first use
    bool is_initial = false;  ///< it stands within initial( )
  };

  /// In which `Op::varied` leaf i stands for `names[i]`, and `Op::state` leaf i for argument i.
  Graph graph;
  NodeId root = 0;
  std::vector<Name> names;
  std::size_t arity = 0;
  std::size_t work = 0;  ///< the operations copied from the functions that it calls

  /// The expression in `target`, with `bound[i]` for `names[i]`.
  NodeId instantiate(Graph& target, const std::vector<NodeId>& bound,
                     const std::vector<NodeId>& arguments = {}) const;
};

/// What an expression may use beside what is built in.
struct Vocabulary {
  /// The user's, which come before the built-in ones and are written out in place.
  const std::map<std::string, Formula>* functions = nullptr;
  std::vector<std::string> arguments;  ///< if it is a function's body
};

/// Throws SyntaxError, also as soon as the expression passes `max_operations`.
Formula parse_formula(std::string_view text, std::size_t max_operations = SIZE_MAX,
                      const Vocabulary& vocabulary = {});

}  // namespace macrostep
