#include "analysis/theorem.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/limits.hpp"

namespace macrostep {
namespace {

double burst_decay(Scales scales, const PiSteps& steps) {
  return std::exp(-steps.micro_steps * damping_step(scales, steps.micro_dt) / scales.eps);
}

}  // namespace

PiSteps PiSteps::landed(const Method& method, FixedSteps steps, std::span<const double> intervals) {
  PiSteps result{steps.micro_dt, method.micro_steps, std::numeric_limits<double>::infinity(), 0};
  for (const double length : intervals) {
    const double macro_dt = land(method, steps, length).macro_dt;
    result.least_macro_dt = std::min(result.least_macro_dt, macro_dt);
    result.most_macro_dt = std::max(result.most_macro_dt, macro_dt);
  }
  return result;
}

std::vector<double> distinct_intervals(const Problem& problem) {
  std::vector<double> lengths;
  double from = problem.start;
  for (const double to : problem.times) {
    if (to > from) lengths.push_back(to - from);
    from = to;
  }
  std::sort(lengths.begin(), lengths.end());
  lengths.erase(std::unique(lengths.begin(), lengths.end()), lengths.end());
  return lengths;
}

double damping_step(Scales scales, double micro_dt) {
  return micro_dt <= 2 * scales.eps / (scales.lambda + 1)
             ? micro_dt
             : 2 * scales.eps - scales.lambda * micro_dt;
}

// Strictly, unlike the paper: at 2*eps/lambda nothing is damped and the bounds are infinite. The
// margin keeps the rounding of eps = 1/rate from deciding that case.
bool micro_step_is_stable(Scales scales, double micro_dt) {
  return micro_dt > 0 && micro_dt < 2 * scales.eps / scales.lambda * (1 - 1e-12);
}

bool burst_damps_enough(Scales scales, const PiSteps& steps) {
  return steps.most_macro_dt * burst_decay(scales, steps) < scales.eps / scales.lambda;
}

std::string stability_remedy(Scales scales, Method method, FixedSteps steps,
                             std::span<const double> intervals) {
  if (!micro_step_is_stable(scales, steps.micro_dt)) {
    return fmt::format("A6 needs micro_dt < {:.4g}", 2 * scales.eps / scales.lambda);
  }
  PiSteps landed = PiSteps::landed(method, steps, intervals);
  const double short_enough = scales.eps / scales.lambda / burst_decay(scales, landed);
  // The landed macro step changes with the burst, so the count is found by iteration.
  while (!burst_damps_enough(scales, landed)) {
    const double needed = std::log(landed.most_macro_dt * scales.lambda / scales.eps) * scales.eps /
                          damping_step(scales, steps.micro_dt);
    if (!(needed < limits::kMicroSteps)) {
      return fmt::format("A8 needs a micro_dt nearer {:.4g}", 2 * scales.eps / (scales.lambda + 1));
    }
    method.micro_steps = std::max(static_cast<int>(needed), method.micro_steps) + 1;
    landed = PiSteps::landed(method, steps, intervals);
  }
  return fmt::format("A8 needs micro_steps >= {}, or macro_dt < {:.3g}", method.micro_steps,
                     short_enough);
}

ErrorTerms error_bounds(const Constants& constants, const PiSteps& steps, double elapsed,
                        double initial_distance) {
  const auto& [eps, lambda, L_f, L_g, L_G, C_f, C_g, C_star] = constants;
  const double r = steps.micro_dt / damping_step({eps, lambda}, steps.micro_dt);
  const double q = burst_decay({eps, lambda}, steps);
  const double macro_dt = steps.most_macro_dt;
  const double longest_period = macro_dt + steps.burst();
  const double shortest_period = steps.least_macro_dt + steps.burst();
  const double growth = std::exp(L_G * elapsed);

  const double distance = initial_distance + eps * L_f * C_g * (1 + r * lambda) * macro_dt /
                                                 (eps - macro_dt * lambda * q);
  // The paper rounds (growth - 1)/L_G up to growth/L_G; at L_G = 0 only the former has a limit.
  const double discretization =
      (L_G > 0 ? growth / L_G : elapsed) *
      (2 * C_star * longest_period +
       L_g * (r * eps / shortest_period + 3 * r * L_G * eps + q) * distance +
       3 * r * L_g * L_f * C_g * eps);
  // The last line of the proof: the theorem's constant has a maximum where the proof has this sum.
  const double reduction = growth * eps * L_g * (L_f * C_g * elapsed + initial_distance);
  return {r * eps * L_f * C_g, distance, discretization, reduction, discretization + reduction};
}

}  // namespace macrostep
