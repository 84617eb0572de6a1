#pragma once

#include <memory>
#include <optional>

#include "engine/engine.hpp"
#include "reference/own_scale.hpp"
#include "reference/schemes.hpp"

namespace macrostep {

/// Solves single members in float64: by the plain schemes, or by CVODE at a thousandth of the
/// tolerance where the method takes one.
class Reference {
 public:
  static constexpr double kTightestRtol = 1e-13;

  Reference(const Problem& problem, Heartbeat heartbeat);

  struct Request {
    std::uint64_t max_steps;
    double tightening = 1e-3;    ///< of the study's tolerances
    bool follows_scale = false;  ///< in place of any atol that the study gives
    Observer observe;
    double nudge = 0;  ///< of the initial values with a fixed step; see System
  };
  Trajectory solve(std::uint64_t member, const Request& request);

 private:
  const Problem& problem_;
  Heartbeat heartbeat_;
  std::optional<FixedStepSolver> fixed_;
  std::optional<System> system_;
  std::optional<Recorder> recorder_;
  std::optional<OwnScaleSolver> solver_;
};

/// The plain, serial, interpreted back end.
std::unique_ptr<Engine> make_reference_engine(const Job& job);

}  // namespace macrostep
