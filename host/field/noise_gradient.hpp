#pragma once

#include <span>
#include <vector>

#include "field/curves.hpp"

namespace macrostep {

/// The derivatives of some expressions by the states that have noise, where they are not 0.
struct NoiseGradient {
  struct Entry {
    std::size_t row;
    std::size_t state;
  };

  std::vector<Entry> entries;
  std::vector<NodeId> values;  ///< by entry
};

NoiseGradient noise_gradient(Graph& graph, std::span<const NodeId> rows, const Model& model);

/// The curves of all the model's measures but the final values.
Curves curves_of_measures(Field& field, const Model& model);

/// Of the curves that a peak or a crossing may follow between the ends of a step. Areas need none.
NoiseGradient noise_gradient(Graph& graph, const Curves& curves, const Model& model);

}  // namespace macrostep
