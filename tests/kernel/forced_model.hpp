#pragma once

#include "kernel/member.hpp"
#include "kernel/model.hpp"
#include "kernel/sparse_lu.hpp"

namespace macrostep::kernel {

// A model by hand, as the generator would print it. It is nonlinear, coupled and has explicit time:
//   u0' = u0*cos(t) + u1 - 1/(1 + t^2),  u1' = -2*t*u1^2,
// and u0 = exp(sin(t)), u1 = 1/(1 + t^2) solves it.
struct ForcedModel : ModelDefaults {
  static constexpr int kStates = 2;
  static constexpr bool kUsesTime = true;
  using State = Vector<kStates>;

  struct Pattern {  // of [[*, *], [0, *]]
    static constexpr int kSize = 2;
    static constexpr int kEntries = 3;
    static constexpr int kColors = 2;
    static int state(int row) { return row; }
    static int row_start(int row) { return row == 0 ? 0 : row + 1; }
    static int column(int entry) { return entry == 0 ? 0 : 1; }
    static int diagonal(int row) { return 2 * row; }
    static int color(int state) { return state; }
    static int color_start(int color) { return color == 2 ? 3 : color; }
    static int slot(int entry) { return entry; }
    static int source(int entry) { return entry / 2; }
  };
  struct Partials {
    Real first;
    Real second;
  };
  struct Factors {
    State slope;
    State drift;
    State self_rate;
    Real growth;
    Real cancellation;
    SparseLu<Pattern> lu;
  };

  static constexpr bool is_fast(int /*state*/) { return false; }
  static void bind_shared(const Launch& /*launch*/) {}

  static StepSizes set_up(const Launch& /*launch*/, Index /*member*/, int lane, State& u) {
    set(u[0], lane, 1);
    set(u[1], lane, 1);
    return {1e-3, 1e-2};
  }

  // A Vector takes no list of values where the GPU keeps it in memory.
  static State pair(Real first, Real second) {
    return State::of([&](int i) { return i == 0 ? first : second; });
  }

  State operator()(Real t, const State& u) const {
    return pair(u[0] * cos(t) + u[1] - real(1) / (real(1) + t * t), real(-2) * t * u[1] * u[1]);
  }

  static void linearize(Partials& partials, Real t, const State& u) {
    partials = {cos(t), real(-4) * t * u[1]};
  }
  static State times(const Partials& partials, const State& v) {
    return pair(partials.first * v[0] + v[1], partials.second * v[1]);
  }

  void factor(Factors& factors, Real t, const State& u, Real shift) const {
    Partials partials{};
    linearize(partials, t, u);
    const Real bell = real(1) / (real(1) + t * t);
    factors.slope = (*this)(t, u);
    factors.drift = pair(real(2) * t * bell * bell - u[0] * sin(t), real(-2) * u[1] * u[1]);
    factors.lu.assemble([&](const State& v) { return times(partials, v); });
    factors.growth = factors.lu.factor(shift, factors.self_rate, factors.cancellation);
  }
  static State solve(const Factors& factors, const State& v) { return factors.lu.solve(v); }
};

}  // namespace macrostep::kernel
