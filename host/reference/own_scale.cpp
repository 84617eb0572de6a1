#include "reference/own_scale.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "kernel/launch.hpp"

namespace macrostep {
namespace {

constexpr double kLeastAtol = 1e-290;
constexpr double kResolvedSize = 1e6;  // in atols
constexpr int kMostRuns = 4;

// What a run shows of the sizes of the states.
struct Sizes {
  struct Of {
    bool is_own;
    bool is_deep = false;
    double largest = 0;
    bool is_resolved = false;
    int low_steps = 0;  // in a row: passing through 0 takes one or two
    bool has_sunk = false;
    double seed = 0;  // its size when it first grew by itself, if it was not resolved then
  };

  System& system;
  double span;
  std::vector<Of> states;
  Tape on_surface = system.tape(system.field().on_surface);
  std::optional<std::size_t> doubt;
  bool is_suspect = false;
  std::size_t steps = 0;

  void see(double t, const StateVector& u, const std::vector<double>& atol) {
    on_surface.evaluate(t, u.data());
    const std::size_t probed = steps++ % u.size();
    for (std::size_t i = 0; i < u.size(); ++i) {
      Of& state = states[i];
      const bool is_low = std::abs(u[i]) < kResolvedSize * atol[i];
      // What is left of a state that a surface holds at 0 is rounding.
      if (!state.is_own || (is_low && on_surface[i] != 0)) continue;
      state.largest = std::max(state.largest, std::abs(u[i]));
      state.is_resolved = state.is_resolved || !is_low;
      state.low_steps = is_low && state.is_resolved ? state.low_steps + 1 : 0;
      state.has_sunk = state.has_sunk || state.low_steps > 3;
    }
    if (!states[probed].is_own || !grows_by_itself(t, u, probed)) return;
    is_suspect = true;
    if (Of& state = states[probed]; !state.is_resolved && state.seed == 0)
      state.seed = state.largest;
    if (states[probed].low_steps > 3 && !doubt) doubt = probed;
  }

  bool grows_by_itself(double t, const StateVector& u, std::size_t i) const {
    StateVector column(u.size());
    system.jacobian_column(t, u.data(), i, column.data());
    return column[i] * span > 10;
  }
};

}  // namespace

Accuracy following_scale(Accuracy accuracy, const StateVector& initial, double fraction) {
  double guess = kInfinity;
  for (const double value : initial) {
    if (value != 0) guess = std::min(guess, std::abs(value));
  }
  std::vector<double> fractions(initial.size());
  for (std::size_t i = 0; i < initial.size(); ++i) {
    if (accuracy.atol[i] > 0) continue;
    const double size = initial[i] != 0 ? std::abs(initial[i]) : std::isinf(guess) ? 1 : guess;
    accuracy.atol[i] = std::max(fraction * size, kLeastAtol);
    fractions[i] = fraction;
  }
  accuracy.adjust = [fractions](double /*t*/, const StateVector& u, std::vector<double>& atol) {
    for (std::size_t i = 0; i < u.size(); ++i)
      atol[i] = std::max(atol[i], fractions[i] * std::abs(u[i]));
  };
  return accuracy;
}

Trajectory solve_to_own_scale(System& system, double start, std::span<const double> times,
                              const Accuracy& accuracy, double fraction, const Observer& observe,
                              Recorder& recorder) {
  const Accuracy plain = following_scale(accuracy, system.initial(), fraction);
  Accuracy next = plain;
  std::vector<Sizes::Of> states;
  for (const double value : system.initial()) {
    states.push_back({accuracy.atol[states.size()] == 0});
    next.watches_rest.push_back(states.back().is_own && value != 0);
  }

  Trajectory best;
  for (int run = 0; run < kMostRuns; ++run) {
    Sizes sizes{system, times.back() - start, states};
    next.adjust = [&](double t, const StateVector& u, std::vector<double>& atol) {
      plain.adjust(t, u, atol);
      for (std::size_t i = 0; i < u.size(); ++i) {
        if (states[i].is_deep && sizes.states[i].is_resolved) atol[i] = kLeastAtol;
      }
      sizes.see(t, u, atol);
    };
    Trajectory result = solve_with_cvode(system, start, times, next, observe, &recorder);
    // A state may be rounding noise, which no atol resolves.
    if (run > 0 && !has_succeeded(result.status)) break;
    best = std::move(result);
    best.doubt = sizes.doubt ? *sizes.doubt + 1 : sizes.is_suspect ? kernel::kSuspect : 0;

    bool is_lowered = false;
    for (std::size_t i = 0; i < states.size(); ++i) {
      const Sizes::Of& seen = sizes.states[i];
      const double size = seen.seed > 0 ? seen.seed : seen.is_resolved ? 0 : seen.largest;
      const bool is_unresolved = fraction * size > kLeastAtol;
      if (is_unresolved) next.atol[i] = fraction * size;
      is_lowered = is_lowered || is_unresolved || (seen.has_sunk && !seen.is_deep);
      states[i].is_deep = seen.is_deep || seen.has_sunk;
    }
    if (!is_lowered || best.status == Status::max_steps || best.status == Status::endless_events)
      break;
    next.max_steps = std::min(accuracy.max_steps, 30 * best.steps + 100'000);
  }
  return best;
}

}  // namespace macrostep
