#pragma once

#include <optional>

#include "expr/term.hpp"

namespace macrostep {

/// An expression as argument*rest, where `rest` is accurate and not 0 around argument = 0.
struct Vanishing {
  Term argument;
  Term rest;
};

/// Knows 1 - exp(w), exp(a) - exp(b), 1 - cos(w), log(w), and sin, sinh and their like.
std::optional<Vanishing> as_vanishing(Term term);

/// A leaf, as which `zero_of` was solved, if `top` is 0 wherever `zero_of` is. It is judged by
/// sampling, so both must be small trees.
std::optional<NodeId> find_common_zero(const Graph& graph, NodeId top, NodeId zero_of);

}  // namespace macrostep
