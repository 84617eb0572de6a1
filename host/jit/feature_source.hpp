#pragma once

#include "field/field.hpp"
#include "jit/model_text.hpp"
#include "study/problem.hpp"

namespace macrostep {

struct FeatureSizes {
  std::size_t longest_vector = 0;
  std::size_t kept = 0;  ///< Reals, from step to step
  double cost = 0;       ///< operations per step
};

/// Adds the outputs, and what kernel/features.hpp needs of a Model. The text must print from the
/// field's graph.
FeatureSizes add_outputs_and_features(ModelText& text, Field& field, const Problem& problem);

/// `Launch::windows`
std::vector<double> windows_of(const Problem& problem);

}  // namespace macrostep
