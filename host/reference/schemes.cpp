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

// The line between the ends of a step, whose clock counts from its start.
class Line final : public Path {
 public:
  Line(double t, double h, const StateVector& from, const StateVector& to)
      : t_(t), h_(h), from_(from), to_(to) {}

  double time_at(double clock) const override { return t_ + clock; }
  StateVector state_at(double clock) const override {
    StateVector u = from_;
    for (std::size_t i = 0; i < u.size(); ++i) u[i] = std::lerp(from_[i], to_[i], clock / h_);
    return u;
  }
  Box box_over(double from, double to) const override {
    const StateVector first = state_at(from);
    const StateVector last = state_at(to);
    Box box;
    for (std::size_t i = 0; i < first.size(); ++i)
      box.push_back({std::min(first[i], last[i]), std::max(first[i], last[i])});
    return box;
  }

 private:
  double t_;
  double h_;
  const StateVector& from_;
  const StateVector& to_;
};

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
      system_(field_of(problem.model, false), problem.model),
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

Trajectory FixedStepSolver::solve(std::span<const double> times, const Observer& observe,
                                  Recorder* recorder) {
  Trajectory result;
  StateVector u = system_.initial();
  if (!steps().are_valid() || !all_finite(u)) return {.status = Status::invalid};
  if (recorder != nullptr) recorder->start(u);
  const auto end_as = [&](Status status) {
    result.status = status;
    if (recorder != nullptr) recorder->conclude(result);
    return result;
  };

  StateVector before;
  double from = problem_.start;
  for (const double to : times) {
    if (to > from) {
      const Landing landing = land(problem_.method, steps(), to - from);
      const double evaluations =
          landing.steps * (landing.is_euler ? 1 : problem_.method.micro_steps + 1);
      if (static_cast<double>(result.evaluations) + evaluations > limits::kFixedStepEvaluations) {
        return end_as(Status::max_steps);
      }
      const auto count = static_cast<std::uint64_t>(landing.steps);
      result.steps += count;
      result.evaluations += static_cast<std::uint64_t>(evaluations);
      for (std::uint64_t n = 0; n < count; ++n) {
        const double t = from + static_cast<double>(n) * landing.period;
        before = u;
        step(landing, t, u, observe);
        if (!all_finite(u)) return end_as(Status::nonfinite);
        if (recorder != nullptr)
          recorder->follow(Line(t, landing.period, before, u), 0, landing.period);
      }
    }
    result.saved.push_back(u);
    if (recorder != nullptr) recorder->stop(u);
    from = to;
  }
  observe(from, u, kNoBurst);
  return end_as(Status::ok);
}

}  // namespace macrostep
