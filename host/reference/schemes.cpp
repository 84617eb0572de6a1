#include "reference/schemes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/limits.hpp"
#include "reference/line.hpp"
#include "reference/rough_step.hpp"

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
  if (method.scheme == Scheme::euler) {
    const double n = count_steps(length, steps.micro_dt);
    return {n, length / n, 0, true};
  }
  const double burst = method.scheme == Scheme::pi ? method.micro_steps * steps.micro_dt : 0;
  const double n = count_steps(length, steps.macro_dt + burst);
  if (length / n >= burst) return {n, length / n, length / n - burst, false};
  const double euler_steps = count_steps(length, steps.micro_dt);
  return {euler_steps, length / euler_steps, 0, true};
}

FixedStepSolver::FixedStepSolver(const Problem& problem)
    : problem_(problem),
      system_(field_of(problem.model, false), problem.model),
      sizes_(problem.model.tape(std::array{problem.method.micro_dt, problem.method.macro_dt})),
      wiener_(problem),
      amplitudes_(problem.model.size()) {
  const Model& model = problem.model;
  if (!model.noise.empty() && !(model.events.empty() && model.features.empty()))
    roughness_ = std::make_unique<Roughness>(system_);
}

void FixedStepSolver::set_member(std::span<const double> varied, double nudge) {
  system_.set_member(varied, nudge);
  sizes_.set_member(varied);
  if (roughness_) roughness_->set_member(varied);
}

void FixedStepSolver::step(const Landing& landing, double t, StateVector& u,
                           const Observer& observe) {
  const Method& method = problem_.method;
  const std::vector<bool>& is_fast = problem_.model.is_fast;
  const bool holds_slow = method.scheme == Scheme::hmm;
  const double dt = steps().micro_dt;
  StateVector k(u.size());
  const std::vector<Noise>& noise = problem_.model.noise;
  if (landing.is_euler) {
    observe(t, u, 0);
    system_.slope(t, u.data(), k.data());
    const StateVector& b = amplitudes_ = system_.amplitudes(t, u);
    const std::vector<double>& xi = wiener_.next();
    add_scaled(u, landing.period, k);
    for (std::size_t j = 0; j < noise.size(); ++j)
      u[noise[j].state] += std::sqrt(landing.period) * b[noise[j].state] * xi[j];
    return;
  }

  StateVector v = u;
  StateVector mean(u.size());
  StateVector diffusion(noise.size());
  for (int m = 0; m <= method.micro_steps; ++m) {
    const double t_m = holds_slow && !problem_.model.is_time_fast ? t : t + m * dt;
    observe(t_m, v, m);
    system_.slope(t_m, v.data(), k.data());
    if (method.scheme != Scheme::pi) add_scaled(mean, method.weights[m], k);
    const StateVector b = system_.amplitudes(t_m, v);
    const std::vector<double>& xi = wiener_.next();
    for (std::size_t i = 0; m < method.micro_steps && i < v.size(); ++i) {
      if (is_fast[i] || !holds_slow) v[i] += dt * k[i];
    }
    for (std::size_t j = 0; j < noise.size(); ++j) {
      const std::size_t i = noise[j].state;
      diffusion[j] += method.weights[m] * b[i] * b[i];
      if (is_fast[i] && m < method.micro_steps) v[i] += std::sqrt(dt) * b[i] * xi[j];
      if (is_fast[i] || m < method.micro_steps) continue;
      amplitudes_[i] = std::sqrt(diffusion[j]);
      u[i] += std::sqrt(landing.macro_dt * diffusion[j]) * xi[j];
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

// One member's way through the intervals between its stops and the instants of its events.
class FixedStepSolver::Run {
 public:
  Run(FixedStepSolver& solver, const Observer& observe, Recorder* recorder)
      : solver_(solver),
        problem_(solver.problem_),
        observe_(observe),
        recorder_(recorder),
        branches_(solver.system_),
        agenda_(solver.system_, branches_, problem_.start, recorder),
        u_(solver.system_.initial()),
        t_(problem_.start) {
    if (solver.roughness_)
      rough_.emplace(solver.system_, *solver.roughness_, solver.wiener_, branches_, agenda_,
                     recorder);
  }

  Trajectory solve(std::span<const double> times) && {
    if (!solver_.steps().are_valid() || !all_finite(u_) || !agenda_.open(u_, units(u_)))
      return {.status = Status::invalid};
    if (recorder_ != nullptr) recorder_->start(u_);
    Status& status = result_.status = agenda_.pass(t_, u_, units(u_));
    for (const double stop : times) {
      const double slack = problem_.model.events.empty() ? 0 : instant_slack(problem_.start, stop);
      while (status == Status::ok && stop - t_ > slack)
        status = cover(stop - agenda_.next() > slack ? agenda_.next() : stop);
      if (!has_succeeded(status) || stop - t_ > slack) break;
      t_ = stop;
      result_.saved.push_back(u_);
      if (recorder_ != nullptr) recorder_->stop(u_);
    }
    if (has_succeeded(status)) observe_(t_, u_, kNoBurst);
    if (status != Status::ok && all_finite(u_)) result_.event = agenda_.last();
    if (status == Status::endless_events) result_.elapsed = t_ - problem_.start;
    if (recorder_ != nullptr) recorder_->conclude(result_);
    return std::move(result_);
  }

 private:
  StateVector units(const StateVector& other) const { return fixed_step_units(u_, other); }

  // Up to `to`, or to where a condition changes before that; and through the instant there.
  Status cover(double to) {
    const Landing landing = land(problem_.method, solver_.steps(), to - t_);
    const std::uint64_t cost = landing.is_euler ? 1 : problem_.method.micro_steps + 1;
    if (static_cast<double>(result_.evaluations) + landing.steps * static_cast<double>(cost) >
        limits::kFixedStepEvaluations)
      return Status::max_steps;
    const auto count = static_cast<std::uint64_t>(landing.steps);
    for (std::uint64_t n = 0; n < count; ++n) {
      const double t = t_ + static_cast<double>(n) * landing.period;
      before_ = u_;
      solver_.step(landing, t, u_, observe_);
      ++result_.steps;
      result_.evaluations += cost;
      if (!all_finite(u_)) return Status::nonfinite;
      if (rough_) {
        const auto cut = rough_->follow(t, landing.period, before_, u_, solver_.amplitudes_);
        if (!cut) continue;
        t_ = cut->t;
        if (cut->status != Status::ok || to - t_ > instant_slack(problem_.start, to))
          return cut->status;
        break;
      }
      const Line line(t, landing.period, before_, u_);
      const std::optional<double> exit =
          branches_.find_exit(line, 0, landing.period, units(before_));
      if (recorder_ != nullptr) recorder_->follow(line, 0, exit.value_or(landing.period));
      if (!exit) continue;
      u_ = line.state_at(*exit);
      t_ = t + *exit;
      return agenda_.pass(t_, u_, units(before_));
    }
    t_ = to;
    return agenda_.pass(t_, u_, units(before_));
  }

  FixedStepSolver& solver_;
  const Problem& problem_;
  const Observer& observe_;
  Recorder* recorder_;
  Branches branches_;
  Agenda agenda_;
  std::optional<RoughStep> rough_;
  StateVector u_;
  StateVector before_;
  double t_;
  Trajectory result_;
};

Trajectory FixedStepSolver::solve(std::uint64_t member, std::span<const double> times,
                                  const Observer& observe, Recorder* recorder) {
  wiener_.start(member);
  return Run(*this, observe, recorder).solve(times);
}

}  // namespace macrostep
