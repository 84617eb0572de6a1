#include "reference/schemes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/limits.hpp"

namespace macrostep {
namespace {

double count_steps(double length, double period) {
  return std::max(1.0, std::ceil(length / period * (1 - 1e-9)));
}

void add_scaled(StateVector& u, double factor, const StateVector& k) {
  for (std::size_t i = 0; i < u.size(); ++i) u[i] += factor * k[i];
}

}  // namespace

bool FixedSteps::are_valid() const {
  return micro_dt > 0 && macro_dt > 0 && std::isfinite(micro_dt) && std::isfinite(macro_dt);
}

Landing land(const Method& method, FixedSteps steps, double length) {
  const double burst = method.scheme == Scheme::pi ? method.micro_steps * steps.micro_dt : 0;
  const double n = count_steps(length, steps.macro_dt + burst);
  if (length / n >= burst) return {n, length / n, length / n - burst, false};
  const double euler_steps = count_steps(length, steps.micro_dt);
  return {euler_steps, length / euler_steps, 0, true};
}

FixedStepSolver::FixedStepSolver(const Problem& problem)
    : problem_(problem),
      system_(pointwise_field(problem.model.graph, problem.model.rhs), problem.model),
      sizes_(problem.model.tape(std::array{problem.method.micro_dt, problem.method.macro_dt})) {}

void FixedStepSolver::set_member(std::span<const double> varied) {
  system_.set_member(varied);
  sizes_.set_member(varied);
}

void FixedStepSolver::step(const Landing& landing, double t, StateVector& u,
                           const Observer& observe) {
  const Method& method = problem_.method;
  const std::vector<bool>& is_fast = problem_.model.is_fast;
  const bool holds_slow = method.scheme == Scheme::hmm;
  const double dt = steps().micro_dt;
  StateVector k(u.size());
  if (landing.is_euler) {
    observe(t, u, 0);
    system_.slope(t, u.data(), k.data());
    add_scaled(u, landing.period, k);
    return;
  }

  StateVector v = u;
  StateVector mean(u.size());
  for (int m = 0; m <= method.micro_steps; ++m) {
    const double t_m = holds_slow ? t : t + m * dt;
    observe(t_m, v, m);
    system_.slope(t_m, v.data(), k.data());
    if (method.scheme != Scheme::pi) add_scaled(mean, method.weights[m], k);
    for (std::size_t i = 0; m < method.micro_steps && i < v.size(); ++i) {
      if (is_fast[i] || !holds_slow) v[i] += dt * k[i];
    }
  }

  for (std::size_t i = 0; i < u.size(); ++i) {
    if (method.scheme == Scheme::pi) {
      u[i] = v[i] + landing.macro_dt * k[i];
    } else {
      u[i] = holds_slow && is_fast[i] ? v[i] : u[i] + landing.macro_dt * mean[i];
    }
  }
}

Trajectory FixedStepSolver::solve(const Observer& observe) {
  Trajectory result;
  const auto fail = [&](Status status) {
    result.status = status;
    return result;
  };
  StateVector u = system_.initial();
  if (!steps().are_valid() || !all_finite(u)) return fail(Status::invalid);

  double from = problem_.start;
  for (const double to : problem_.times) {
    if (to > from) {
      const Landing landing = land(problem_.method, steps(), to - from);
      const double evaluations =
          landing.steps * (landing.is_euler ? 1 : problem_.method.micro_steps + 1);
      if (static_cast<double>(result.evaluations) + evaluations > limits::kFixedStepEvaluations) {
        return fail(Status::max_steps);
      }
      const auto count = static_cast<std::uint64_t>(landing.steps);
      result.steps += count;
      result.evaluations += static_cast<std::uint64_t>(evaluations);
      for (std::uint64_t n = 0; n < count; ++n) {
        step(landing, from + static_cast<double>(n) * landing.period, u, observe);
        if (!all_finite(u)) return fail(Status::nonfinite);
      }
    }
    result.saved.push_back(u);
    from = to;
  }
  observe(from, u, kNoBurst);
  return result;
}

}  // namespace macrostep
