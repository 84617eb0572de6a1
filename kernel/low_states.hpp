#pragma once

#include "functions.hpp"
#include "vector.hpp"

// What drives the states that are far under their usual size, found by probing the right-hand side.
namespace macrostep::kernel {

// Of the pace of the state that was seen to grow: a slower one has no part in that growth.
constexpr Scalar kPartOfPace = 0.05;
// Of a state's slope: a feed this large soon outweighs what was left of it.
constexpr Scalar kTellingFeed = 0.1;
// Of a slope: rounding that moves it by less is no bar to any step.
constexpr Scalar kTellingNoise = 0.01;

// The end of a step that was taken.
template <class State>
struct Taken {
  Real t;
  Real elapsed;
  Real h;
  Real count;  // of the steps taken so far
  State from;
  State to;
  State self_rate;  // at its start
  Mask is_stiff;
};

// Out of line, since these are seldom called.
template <class Model, class State>
MACROSTEP_STAGE State probe(const Model& f, Real t, const State& u) {
  return f(t, u);
}

// Whether the states under `low` that grow at about this pace (a relative change per step) would do
// so from 0 as well, as after a new dose. Otherwise they grow out of what is left of them.
template <class Model, class State>
MACROSTEP_INLINE Mask is_fed(const Model& f, const Taken<State>& step, const State& low,
                             Real pace) {
  const State& u = step.to;
  const auto is_low = [&](int i) { return smaller(abs(u[i]), abs(step.from[i])) < low[i]; };
  const State feed =
      probe(f, step.t, State::of([&](int i) { return select(is_low(i), real(0), u[i]); }));
  const State slope = probe(f, step.t, u);
  Mask fed{};
  MACROSTEP_EACH_SELDOM
  for (int i = 0; i < Model::kStates; ++i) {
    const Real change = abs(u[i] - step.from[i]);
    const Mask keeps_pace = is_low(i) & (change > real(kPartOfPace) * pace * abs(u[i]));
    const Mask dominates =
        abs(feed[i]) > smaller(abs(slope[i] - feed[i]), real(kTellingFeed) * change / step.h);
    fed = fed | (keeps_pace & dominates);
  }
  return fed;
}

// For each state under `low`, how far the rounding of the larger states may move it in a time h. It
// is 0 unless a few ulps of those change its slope by a hundredth of that slope, and of what the
// low states do to it.
template <class Model, class State>
MACROSTEP_INLINE State rounding_noise(const Model& f, Real t, Real h, const State& u,
                                      const State& low) {
  State slopes[3] = {};
  MACROSTEP_NO_UNROLL
  for (int trial = 0; trial < 3; ++trial) {
    const Real of_low = real(trial == 1 ? 1 : 0);
    const Real of_others = real(trial == 2 ? 4 * kEpsilon : 0);
    const State slope =
        probe(f, t, State::of([&](int i) {
                const Real irregular = real(static_cast<Scalar>(37 * i % 61 + 31) / 61);
                return u[i] + irregular * select(abs(u[i]) < low[i], of_low, of_others) * u[i];
              }));
    // Not indexed by the trial, so that a GPU can keep them in registers.
    slopes[0] = slopes[1];
    slopes[1] = slopes[2];
    slopes[2] = slope;
  }
  return State::of([&](int i) {
    const Real noise = abs(slopes[2][i] - slopes[0][i]);
    const Real response = abs(slopes[1][i] - slopes[0][i]);
    const Mask is_noisy =
        (abs(u[i]) < low[i]) & (noise > real(kTellingNoise) * (abs(slopes[0][i]) + response));
    // A state that damps itself forgets in less than h.
    return select(is_noisy, noise * smaller(abs(u[i]) / response, h), real(0));
  });
}

}  // namespace macrostep::kernel
