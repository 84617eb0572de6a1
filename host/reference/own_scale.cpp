#include "reference/own_scale.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "kernel/launch.hpp"

namespace macrostep {
namespace {

// Of a state's largest size: a hundred times finer than a kernel's atol, and above rounding.
constexpr double kOwnFraction = 1e-14;
// In atols: a state above this has six digits.
constexpr double kResolvedSize = 1e6;
// Passing through 0 takes a step or two, and a state that is low for longer has sunk.
constexpr int kStepsThroughZero = 3;
// In e-folds over the span: slower growth cannot lift a state from under its atol to matter.
constexpr double kTellingGrowth = 10;
// Of the span, as in kernel/scale.hpp.
constexpr double kSampledSpan = 0.05;
// One for each kind of small state, and the first.
constexpr int kMostRuns = 4;

}  // namespace

// What a run shows of the sizes of the states.
struct OwnScaleSolver::Sizes {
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
      state.has_sunk = state.has_sunk || state.low_steps > kStepsThroughZero;
    }
    if (!states[probed].is_own || !grows_by_itself(t, u, probed)) return;
    if (Of& state = states[probed]; !state.is_resolved && state.seed == 0)
      state.seed = state.largest;
    if (states[probed].low_steps > kStepsThroughZero && !doubt) doubt = probed;
  }

  // 0 for the states that no lower atol would serve.
  StateVector resolved_sizes() const {
    StateVector largest(states.size());
    for (std::size_t i = 0; i < states.size(); ++i) {
      if (states[i].is_resolved && on_surface[i] == 0) largest[i] = states[i].largest;
    }
    return largest;
  }

  bool grows_by_itself(double t, const StateVector& u, std::size_t i) const {
    StateVector column(u.size());
    system.jacobian_column(t, u.data(), i, column.data());
    return column[i] * span > kTellingGrowth;
  }
};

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

OwnScaleSolver::OwnScaleSolver(System& system, Recorder& recorder, double start)
    : system_(system), recorder_(recorder), start_(start), reach_(system, start), growth_(system) {}

Trajectory OwnScaleSolver::run(std::span<const double> times, Accuracy accuracy,
                               const Observer& observe, Sizes& sizes, bool holds_readers) {
  const StateVector initial = system_.initial();
  const bool has_own = std::ranges::any_of(sizes.states, &Sizes::Of::is_own);
  reach_.start();
  growth_.start(start_, initial, sizes.span);
  if (has_own && growth_.is_driven())
    accuracy.max_dt = std::min(accuracy.max_dt, kSampledSpan * sizes.span);
  accuracy.on_break = [&](const StateVector& u) { growth_.see_break(u); };
  accuracy.reach = &reach_.sizes();
  recorder_.bind_reach(accuracy.reach);
  accuracy.adjust = [&, follow = accuracy.adjust, rtol = accuracy.rtol](
                        double t, const StateVector& u, std::vector<double>& atol) {
    if (!has_own) return;
    follow(t, u, atol);
    StateVector units(u.size());
    for (std::size_t i = 0; i < u.size(); ++i) {
      if (sizes.states[i].is_deep && sizes.states[i].is_resolved) atol[i] = kLeastAtol;
      units[i] = atol[i] + rtol * std::abs(u[i]);
    }
    sizes.see(t, u, atol);
    if (holds_readers) reach_.see(t, u, units, sizes.resolved_sizes(), rtol, sizes.span);
    growth_.see(t, u, units, rtol);
  };
  Trajectory result = solve_with_cvode(system_, start_, times, accuracy, observe, &recorder_);
  result.doubt = std::max<std::uint64_t>(
      {result.doubt, growth_.doubt(), holds_readers ? 0 : std::uint64_t{kernel::kSuspect}});
  if (reach_.doubt() != 0) result.doubt = reach_.doubt();
  if (sizes.doubt) result.doubt = *sizes.doubt + 1;
  return result;
}

Trajectory OwnScaleSolver::solve(std::span<const double> varied, std::span<const double> times,
                                 const Accuracy& accuracy, const Observer& observe) {
  system_.set_member(varied);
  reach_.set_member(varied);
  growth_.set_member(varied);
  Accuracy next = following_scale(accuracy, system_.initial(), kOwnFraction);
  std::vector<Sizes::Of> states;
  for (const double value : system_.initial()) {
    states.push_back({accuracy.atol[states.size()] == 0});
    next.watches_rest.push_back(states.back().is_own && value != 0);
  }

  Trajectory best;
  bool holds_readers = true;
  for (int runs = 0; runs < kMostRuns;) {
    Sizes sizes{system_, times.back() - start_, states};
    Trajectory result = run(times, next, observe, sizes, holds_readers);
    // A state may be rounding noise, which no tolerance resolves.
    if (!has_succeeded(result.status) && runs > 0) break;
    if (!has_succeeded(result.status) && reach_.has_held()) {
      holds_readers = false;
      continue;
    }
    best = std::move(result);
    ++runs;

    bool is_lowered = false;
    for (std::size_t i = 0; i < states.size(); ++i) {
      const Sizes::Of& seen = sizes.states[i];
      const double size = seen.seed > 0 ? seen.seed : seen.is_resolved ? 0 : seen.largest;
      const bool is_unresolved = kOwnFraction * size > kLeastAtol;
      if (is_unresolved) next.atol[i] = kOwnFraction * size;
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
