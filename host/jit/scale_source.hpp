#pragma once

#include <span>

#include "jit/model_text.hpp"
#include "study/problem.hpp"

namespace macrostep {

/// In Reals.
struct ScaleSizes {
  std::size_t kept;
  std::size_t scratch;
};

/// Adds what kernel/error_scale.hpp needs where a state has no given atol: the model's readers, and
/// the feedback in the equations `rhs`.
ScaleSizes add_scale(ModelText& text, Graph& graph, std::span<const NodeId> rhs,
                     const Problem& problem);

}  // namespace macrostep
