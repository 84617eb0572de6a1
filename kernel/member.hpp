#pragma once

#include "functions.hpp"
#include "launch.hpp"
#include "vector.hpp"

// A member's way into a lane and out of it.
namespace macrostep::kernel {

// What `Model::set_up` finds beside the initial state. These are doubles in any precision, since
// they decide a whole number of steps.
struct StepSizes {
  double micro_dt;
  double macro_dt;
};

template <int kSize>
MACROSTEP_INLINE bool is_finite(const Vector<kSize>& u, int lane) {
  Scalar poison = 0;
  MACROSTEP_EACH
  for (int i = 0; i < kSize; ++i) poison += get(u[i], lane) - get(u[i], lane);
  return poison == 0;
}

// `units` are the tolerances of the states.
template <class Model, class State>
MACROSTEP_INLINE Vector<Model::kOutputs> outputs_of(const Model& f, Real t, const State& u,
                                                    const State& units) {
  if constexpr (Model::kOutputs > 0) {
    return f.outputs(t, u, units);
  } else {
    return {};
  }
}

// Writes one member's results.
template <class Model>
class Record {
 public:
  using State = typename Model::State;
  using Outputs = Vector<Model::kOutputs>;

  MACROSTEP_INLINE void open(Index member) {
    member_ = member;
    passed_ = 0;
  }

  MACROSTEP_INLINE Index member() const { return member_; }
  // Of the launch's stops.
  MACROSTEP_INLINE int passed() const { return passed_; }
  MACROSTEP_INLINE bool is_complete(const Launch& launch) const { return passed_ == launch.stops; }

  // Passes a stop.
  MACROSTEP_INLINE void save(const Launch& launch, const State& u, const Outputs& outputs,
                             int lane) {
    const int time = passed_++;
    if (Model::kFeatures > 0 && time == launch.saves) return;
    keep(launch, time, launch.columns, u, lane);
    keep(launch, time, launch.columns + Model::kStates, outputs, lane);
  }

  // If the start is a stop. The model must hold no mode in this lane.
  MACROSTEP_INLINE void save_start(const Launch& launch, Model& f, const State& u, int lane) {
    if (scalar(launch.elapsed[0]) != 0) return;
    if constexpr (Model::kOutputs > 0) f.bind_shared(launch);
    const State units = State::of([&](int i) { return rounding(u[i]); });
    save(launch, u, outputs_of(f, real(launch.start), u, units), lane);
  }

  MACROSTEP_INLINE void save_features(const Launch& launch, const Vector<Model::kFeatures>& values,
                                      int lane) const {
    MACROSTEP_EACH
    for (int k = 0; k < Model::kFeatures; ++k)
      put(launch, Index{launch.saves} * launch.kept + k, get(values[k], lane));
  }

  MACROSTEP_INLINE void count(const Launch& launch, int counter, unsigned long long n) const {
    launch.work[counter * launch.count + member_] = n;
  }

  MACROSTEP_INLINE void note(const Launch& launch, Index doubt, double elapsed) const {
    count(launch, kDoubt, doubt);
    count(launch, kElapsed, bits_of(elapsed));
  }

  MACROSTEP_INLINE void close(const Launch& launch, Outcome outcome) const {
    launch.status[member_] = outcome;
    if (outcome == kOk) return;
    const Index saved = passed_ < launch.saves ? passed_ : launch.saves;
    const Index rows =
        Index{launch.saves} * launch.kept + (outcome == kStopped ? 0 : Model::kFeatures);
    MACROSTEP_NO_UNROLL
    for (Index row = saved * launch.kept; row < rows; ++row)
      put(launch, row, static_cast<Scalar>(not_a_number()));
  }

 private:
  template <int kSize>
  MACROSTEP_INLINE void keep(const Launch& launch, Index time, const int* columns,
                             const Vector<kSize>& values, int lane) const {
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) {
      if (columns[i] >= 0) put(launch, time * launch.kept + columns[i], get(values[i], lane));
    }
  }

  // Adding 0 clears the sign of a zero, which an idle step beside another member may flip.
  MACROSTEP_INLINE void put(const Launch& launch, Index row, Scalar value) const {
    static_cast<Stored*>(launch.values)[row * launch.count + member_] = value + Scalar{0};
  }

  Index member_;
  int passed_;
};

}  // namespace macrostep::kernel
