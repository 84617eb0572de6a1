#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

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
  std::size_t work = 0;  ///< the values read, and the operations copied from functions

  /// The expression in `target`, with `bound[i]` for `names[i]`.
  NodeId instantiate(Graph& target, const std::vector<NodeId>& bound,
                     const std::vector<NodeId>& arguments = {}) const;
};

/// Forgets the entries that stand only in branches which the indices rule out, so that
/// if(i > 1, u[i-1], 0) needs no u[0].
void drop_unreached_entries(Formula& formula);

}  // namespace macrostep
