#pragma once

#include <span>

#include "reference/cvode.hpp"
#include "reference/reach.hpp"
#include "reference/unseen_growth.hpp"

namespace macrostep {

/// `accuracy` with each atol of 0 replaced by `fraction` of its state's largest size so far. A
/// state that starts at 0 borrows the smallest size among the others.
Accuracy following_scale(Accuracy accuracy, const StateVector& initial, double fraction);

/// Solves with that accuracy and what the states' readers need, and again if a state turns out to
/// be too small for it: with a lower atol for one that stayed so, and with next to none for one
/// that sank.
class OwnScaleSolver {
 public:
  OwnScaleSolver(System& system, Recorder& recorder, double start);

  Trajectory solve(std::span<const double> varied, std::span<const double> times,
                   const Accuracy& accuracy, const Observer& observe);

 private:
  struct Sizes;

  /// One run, whose atol `accuracy.adjust` follows.
  Trajectory run(std::span<const double> times, Accuracy accuracy, const Observer& observe,
                 Sizes& sizes, bool holds_readers);

  System& system_;
  Recorder& recorder_;
  double start_;
  Reach reach_;
  UnseenGrowth growth_;
};

}  // namespace macrostep
