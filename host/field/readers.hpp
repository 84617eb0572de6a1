#pragma once

#include <vector>

#include "model/model.hpp"

namespace macrostep {

/// What reads the states, and so may need more of one than its own size asks for.
///
/// Each reader r has a size, and should be right to rtol of that. The gain of state i is the
/// largest |dr/du_i|/size, so its tolerance should be at most rtol/gain. A list is empty if the
/// model has no such reader.
struct Readers {
  /// Outputs, the signals of features, what events set and the two sides' gap in a comparison.
  /// The size of one is the largest that it has been, as kernel/readers.hpp qualifies it.
  std::vector<NodeId> values;
  /// How far each may be off, where the `Op::direction` leaves are the states' tolerances.
  std::vector<NodeId> spreads;
  /// By state, of those and of periodic functions, whose size is their period. `Op::direction` leaf
  /// k is 1/size of value k, or 0 to leave it out.
  std::vector<NodeId> gains;
  /// By state, of the readers that tell apart values far under a state's largest: these ask for a
  /// lower atol, but never for more digits. The `Op::direction` leaves are the largest sizes of the
  /// states, and then the span.
  std::vector<NodeId> depth_gains;
};

/// The graph extends the model's.
Readers find_readers(Graph& graph, const Model& model, double start);

}  // namespace macrostep
