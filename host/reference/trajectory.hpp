#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "macrostep/sink.hpp"
#include "reference/system.hpp"

namespace macrostep {

/// One member's solution by the reference.
struct Trajectory {
  std::vector<StateVector> saved;  ///< fewer than the saved times if the member failed
  Status status = Status::ok;
  std::uint64_t steps = 0;
  std::uint64_t rejections = 0;
  std::uint64_t evaluations = 0;
  double elapsed = 0;       ///< how long it ran for; 0 if that is not known
  std::uint64_t doubt = 0;  ///< as `kernel::kDoubt`

  std::optional<std::size_t> event;  ///< that has ended it

  std::vector<double> results;  ///< the first rows of the schema; all of them unless it failed
  /// By measure: how far from an argmax or argmin the extreme is all but tied. Empty if not known.
  std::vector<double> ties;
};

/// Sees every state on the way. `micro_step` counts within a burst, so 0 is the start of a step;
/// it is kNoBurst for the states that belong to none.
using Observer = std::function<void(double t, const StateVector& u, int micro_step)>;
constexpr int kNoBurst = -1;

}  // namespace macrostep
