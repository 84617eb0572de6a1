#pragma once

#include "field/field.hpp"
#include "jit/model_text.hpp"

namespace macrostep {

struct BridgeSizes {
  std::size_t longest_vector = 0;
  std::size_t kept = 0;     ///< Reals, from one step to the next
  std::size_t scratch = 0;  ///< Reals, within a step
  double cost = 0;          ///< operations for a step
};

/// Adds how the noise moves the levels of a model's switches and the curves of its features.
BridgeSizes add_bridges(ModelText& text, Field& field, const Model& model);

}  // namespace macrostep
