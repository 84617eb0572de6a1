#pragma once

#include <optional>
#include <span>
#include <vector>

#include "expr/term.hpp"

namespace macrostep {

/// For a root, a power, asin or acos that moves: what must not be negative for it to be real.
std::optional<Term> domain_of(Term term);

/// Errors of earlier steps add to that of the last, so a domain is left by a few tolerances.
constexpr double kTolerancesOutside = 4;

enum class Leeway {
  unlimited,  ///< something else judges how far outside an argument may go
  rounding,
  tolerance,  ///< of the states, as the `Op::direction` leaves give it
};

/// The roots, in which an argument that is outside its domain counts as on the edge.
std::vector<NodeId> clamp_to_domains(Graph& graph, std::span<const NodeId> roots, Leeway leeway);

}  // namespace macrostep
