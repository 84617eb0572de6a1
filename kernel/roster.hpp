#pragma once

#include "clock.hpp"
#include "member.hpp"

namespace macrostep::kernel {

// The phases of a lane. A member that has ended is at kEnded + its Outcome.
constexpr Scalar kIdle = 0;
constexpr Scalar kFresh = 1;
constexpr Scalar kRunning = 2;
constexpr Scalar kSwitched = 3;
constexpr Scalar kJumped = 4;
constexpr Scalar kEnded = 5;

// The members in the lanes of `Adaptive`: how far each has come, and what it has cost.
template <class Model>
class Roster {
 public:
  using State = typename Model::State;
  using Outputs = Vector<Model::kOutputs>;

  Real phase;
  Real work[kCounters];  // exact up to 2^24 in float32, where the host caps max_steps
  Clock next_stop;
  Record<Model> records[kLanes];

  MACROSTEP_INLINE Mask is(Scalar wanted) const { return phase == real(wanted); }
  MACROSTEP_INLINE void enter(Mask where, Scalar next) { phase = select(where, real(next), phase); }
  MACROSTEP_INLINE Mask has_ended() const { return phase > real(kEnded); }
  // Where the outcome is not kPending.
  MACROSTEP_INLINE void end_as(Real outcome) {
    phase = select(outcome > real(kPending), real(kEnded) + outcome, phase);
  }
  MACROSTEP_INLINE void count(Counter counter, Real more) { work[counter] = work[counter] + more; }

  // False if the member has passed its last stop.
  MACROSTEP_INLINE bool await_stop(const Launch& launch, int lane) {
    if (records[lane].is_complete(launch)) return false;
    next_stop.set_lane(lane, launch.elapsed[records[lane].passed()]);
    return true;
  }

  // Passes the next stop of these lanes, where the state is u and its tolerance `units`.
  MACROSTEP_INLINE void stop(const Launch& launch, const Model& f, Mask where, const State& u,
                             const State& units) {
    Real t{};
    if constexpr (Model::kOutputs > 0)
      for_each_lane(where,
                    [&](int lane) { set(t, lane, scalar(launch.times[records[lane].passed()])); });
    const Outputs outputs = outputs_of(f, t, u, units);
    for_each_lane(where, [&](int lane) { save(launch, u, outputs, lane); });
  }

  MACROSTEP_INLINE void close(const Launch& launch, int lane, Outcome outcome, Index doubt,
                              const Clock& clock) {
    const Record<Model>& record = records[lane];
    MACROSTEP_UNROLL
    for (int counter = 0; counter < kCounters; ++counter)
      record.count(launch, counter, static_cast<Index>(get(work[counter], lane)));
    record.note(launch, doubt, clock.of_lane(lane));
    record.close(launch, outcome);
    set(phase, lane, kIdle);
  }

 private:
  // Out of line, or the compiler spills the stages of every step for it.
  MACROSTEP_STAGE void save(const Launch& launch, const State& u, const Outputs& outputs,
                            int lane) {
    if (!is_finite(u, lane)) return set(phase, lane, kEnded + Scalar{kNonfinite});
    records[lane].save(launch, u, outputs, lane);
    if (!await_stop(launch, lane)) set(phase, lane, kEnded + Scalar{kOk});
  }
};

}  // namespace macrostep::kernel
