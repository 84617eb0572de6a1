#include "run/verifier.hpp"

#include <algorithm>
#include <cmath>

#include "run/backends.hpp"
#include "study/limits.hpp"

namespace macrostep {
namespace {

using Kind = Findings::Kind;

// CVODE works at a far tighter tolerance, and so in more steps.
constexpr std::uint64_t kReferenceSteps = 20'000'000;
constexpr double kFirstTightening = 1e-3;
constexpr double kTighter = 1e-2;
// A tolerance bounds the error of each step, so that of the run is allowed this many times as much.
constexpr double kStepErrors = 100;

Trajectory trajectory_of(const Batch& batch, std::size_t i, std::size_t times) {
  Trajectory member{.status = batch.status(i)};
  for (std::size_t time = 0; time < times; ++time) {
    if (member.status != Status::ok && std::isnan(batch.value(i, time, 0))) break;
    StateVector& u = member.saved.emplace_back(batch.states);
    for (std::size_t state = 0; state < u.size(); ++state) u[state] = batch.value(i, time, state);
  }
  return member;
}

bool is_ok(const Trajectory& trajectory) { return trajectory.status == Status::ok; }

}  // namespace

struct Verifier::Expected {
  Trajectory solution;
  StateVector largest;  // on the way
  std::vector<double> varied;
};

// The largest difference at the times that both have saved.
struct Verifier::Gap {
  double difference = 0;
  double ratio = 0;  // to what is allowed
  std::size_t state = 0;
  std::size_t time = 0;
};

Verifier::Verifier(const Job& job, Backend backend, std::uint64_t members)
    : job_(job), backend_(backend), members_(job.problem.ensemble.spread(members)) {
  if (members > 0) reference_.emplace(job.problem, job.heartbeat);
}

Findings Verifier::check(const Batch& batch) {
  Findings findings;
  for (auto member = std::lower_bound(members_.begin(), members_.end(), batch.first);
       member != members_.end() && *member < batch.first + batch.count; ++member) {
    findings.merge(check_member(
        trajectory_of(batch, *member - batch.first, job_.problem.times.size()), *member));
  }
  return findings;
}

Verifier::Expected Verifier::solve_reference(std::uint64_t member, double tightening,
                                             bool follows_scale) {
  Expected expected{.largest = StateVector(job_.problem.model.size()),
                    .varied = job_.problem.ensemble.member(member)};
  const Observer observe = [&](double /*t*/, const StateVector& u, int /*micro_step*/) {
    for (std::size_t i = 0; i < u.size(); ++i)
      expected.largest[i] = std::max(expected.largest[i], std::abs(u[i]));
  };
  expected.solution = reference_.value().solve(
      expected.varied, {kReferenceSteps, tightening, follows_scale, observe});
  return expected;
}

Trajectory Verifier::solve_tighter(std::uint64_t member) {
  if (!tighter_engine_) {
    Method& method = tighter_.emplace(job_.problem).method;
    method.rtol = std::max(kTighter * method.rtol, limits::kLeastRtol);
    for (double& atol : method.atol) atol = 0;
    method.max_steps = std::min(10 * method.max_steps, limits::kAdaptiveSteps);
    tighter_engine_ = make_engine({.problem = *tighter_,
                                   .scheme = job_.scheme,
                                   .batch = 1,
                                   .device = job_.device,
                                   .heartbeat = job_.heartbeat},
                                  backend_);
  }
  tighter_engine_->submit({member, 1});
  return trajectory_of(tighter_engine_->collect().batch, 0, job_.problem.times.size());
}

// The fixed-step schemes take the reference's own steps, and differ from it by rounding alone.
// Drift is a small part of a state's size, or a shift in time by a small part of the time run.
Verifier::Gap Verifier::compare(const Trajectory& ours, const Expected& expected,
                                bool allows_drift) const {
  const Problem& problem = job_.problem;
  const Method& method = problem.method;
  const std::vector<StateVector>& values = expected.solution.saved;
  StateVector column(problem.model.size());
  for (const StateVector& u : values) {
    for (std::size_t i = 0; i < u.size(); ++i) column[i] = std::max(column[i], std::abs(u[i]));
  }
  std::optional<Tape> slopes;
  if (allows_drift)
    slopes.emplace(problem.model.tape(problem.model.rhs)).set_member(expected.varied);

  const auto allowance = [&](std::size_t time, std::size_t i) {
    const double size = std::abs(values[time][i]);
    if (!method.takes_tolerance())
      return (job_.precision == Precision::f64 ? 1e-9 : 1e-3) * (1 + size);
    const double atol = method.atol[i] > 0
                            ? method.atol[i]
                            : 1e-3 * method.rtol * column[i] + 1e-12 * expected.largest[i];
    const double usual = kStepErrors * (atol + method.rtol * size);
    if (!slopes) return usual;
    const double shift = kStepErrors * method.rtol * (problem.times[time] - problem.start);
    return usual + std::sqrt(method.rtol) * column[i] +
           std::fmin(shift * std::abs((*slopes)[i]), expected.largest[i]);
  };
  Gap gap;
  for (std::size_t time = 0; time < std::min(values.size(), ours.saved.size()); ++time) {
    if (slopes) slopes->evaluate(problem.times[time], values[time].data());
    for (std::size_t i = 0; i < column.size(); ++i) {
      const double value = ours.saved[time][i];
      const double difference = std::isnan(value) ? kInfinity : std::abs(value - values[time][i]);
      gap.difference = std::max(gap.difference, difference);
      if (const double ratio = difference / allowance(time, i); ratio > gap.ratio)
        gap = {gap.difference, ratio, i, time};
    }
  }
  return gap;
}

Kind Verifier::find_reason(const Trajectory& ours, std::uint64_t member, Expected first, Gap& gap) {
  // A given atol may be the cause, so the reruns do without.
  const std::vector<double>& atol = job_.problem.method.atol;
  if (std::any_of(atol.begin(), atol.end(), [](double given) { return given > 0; }))
    first = solve_reference(member, kFirstTightening, true);
  // Where the reference can go no tighter, a looser run shows as well how far it can be trusted.
  const double rtol = job_.problem.method.rtol;
  const bool can_tighten = rtol * kFirstTightening > 5 * Reference::kTightestRtol;
  const Expected second = solve_reference(
      member, can_tighten ? kFirstTightening * kTighter : 30 * Reference::kTightestRtol / rtol,
      true);
  const bool second_is_better = is_ok(second.solution) && (can_tighten || !is_ok(first.solution));
  const Expected& best = second_is_better ? second : first;
  gap = compare(ours, best, false);
  if (!is_ok(ours)) {
    if (!is_ok(best.solution)) return Kind::both_failed;
    return ours.status == Status::max_steps ? Kind::stopped_early : Kind::failed_alone;
  }
  if (is_ok(best.solution) && gap.ratio <= 1) return Kind::reference_was_off;

  const Trajectory tighter = solve_tighter(member);
  if (!is_ok(best.solution)) {
    const bool fails_too = !is_ok(tighter) && tighter.status != Status::max_steps;
    return fails_too ? Kind::false_success : Kind::reference_failed;
  }
  if (is_ok(tighter) && compare(tighter, best, false).ratio < gap.ratio / 3) {
    const Gap with_drift = compare(ours, best, true);
    if (with_drift.ratio > 1) return Kind::too_loose;
    gap.ratio = with_drift.ratio;
    return Kind::drift;
  }
  const Trajectory& other = (second_is_better ? first : second).solution;
  if (!is_ok(other) || compare(other, best, false).ratio > gap.ratio / 10) return Kind::sensitive;
  const bool is_steady =
      is_ok(tighter) && compare(ours, {tighter, best.largest}, false).ratio < gap.ratio / 3;
  return is_steady ? Kind::fault : Kind::too_loose;
}

Findings Verifier::check_member(const Trajectory& ours, std::uint64_t member) {
  const Problem& problem = job_.problem;
  const Expected expected = solve_reference(member, kFirstTightening, false);
  Gap gap = compare(ours, expected, false);
  const bool both_ok = is_ok(ours) && is_ok(expected.solution);
  Kind kind = Kind::none;
  if (both_ok && gap.ratio <= 1) {
    if (problem.span() == 0) kind = Kind::nothing_compared;
  } else if (problem.method.takes_tolerance()) {
    kind = find_reason(ours, member, expected, gap);
  } else if (is_ok(ours) != is_ok(expected.solution)) {
    kind = is_ok(ours) ? Kind::false_success : Kind::failed_alone;
  } else {
    kind = gap.ratio > 1 ? Kind::fault : Kind::both_failed;
  }
  if (kind == Kind::failed_alone || kind == Kind::false_success) gap.ratio = kInfinity;
  const bool disagrees = kind >= Kind::too_loose;
  const bool is_undecided = !disagrees && kind >= Kind::nothing_compared;
  return {1,
          disagrees ? 1U : 0U,
          is_undecided ? 1U : 0U,
          gap.difference,
          gap.ratio,
          member,
          kind,
          member,
          gap.state,
          gap.time};
}

}  // namespace macrostep
