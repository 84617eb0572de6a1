#pragma once

#include <optional>
#include <span>
#include <vector>

#include "expr/term.hpp"

namespace macrostep {

/// For a root, a power, asin or acos that moves: what must not be negative for it to be real.
std::optional<Term> domain_of(Term term);

enum class Leeway {
  unlimited,  ///< something else judges how far outside an argument may go
  rounding,
};

/// The roots, in which an argument that is outside its domain counts as on the edge.
std::vector<NodeId> clamp_to_domains(Graph& graph, std::span<const NodeId> roots, Leeway leeway);

}  // namespace macrostep
