#pragma once

#include <span>

#include "reference/cvode.hpp"

namespace macrostep {

/// `accuracy` with each atol of 0 replaced by `fraction` of its state's largest size so far. A
/// state that starts at 0 borrows the smallest size among the others.
Accuracy following_scale(Accuracy accuracy, const StateVector& initial, double fraction);

/// Solves with that accuracy, and again if a state turns out to be too small for it: with a lower
/// atol for one that stayed so, and with next to none for one that sank.
Trajectory solve_to_own_scale(System& system, double start, std::span<const double> times,
                              const Accuracy& accuracy, double fraction, const Observer& observe,
                              Recorder& recorder);

}  // namespace macrostep
