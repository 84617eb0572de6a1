#pragma once

#include "launch.hpp"

// The entry of a CPU kernel; the generated source defines Integrator before it. A lane takes the
// next member as soon as its own has ended. The batch is abandoned once `*stop` is set.
extern "C" __attribute__((visibility("default"))) MACROSTEP_OUTLINE void macrostep_integrate(
    const macrostep::kernel::Launch* batch, const int* stop) {
  using namespace macrostep::kernel;
  constexpr Index kEvaluationsBetweenChecks = 1 << 14;
  const Launch launch = *batch;
  Integrator integrator{};
  Index next = 0;
  const auto refill = [&](int lane) MACROSTEP_OUTLINE {
    while (next < taken_count(launch) && !integrator.admit(launch, lane, taken(launch, next++))) {
    }
  };
  for (int lane = 0; lane < kLanes; ++lane) refill(lane);
  while (integrator.is_busy() && __atomic_load_n(stop, __ATOMIC_RELAXED) == 0) {
    integrator.advance(launch, kEvaluationsBetweenChecks, refill);
  }
}
