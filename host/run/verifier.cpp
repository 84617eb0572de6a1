#include "run/verifier.hpp"

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"

namespace macrostep {
namespace {

using Kind = Findings::Kind;

// CVODE works at a far tighter tolerance, and so in more steps.
constexpr std::uint64_t kReferenceSteps = 20'000'000;
constexpr double kFirstTightening = 1e-3;
constexpr double kTighter = 1e-2;

bool is_ok(const Trajectory& trajectory) { return has_succeeded(trajectory.status); }

}  // namespace

Verifier::Verifier(const Job& job, Backend backend, std::uint64_t members)
    : job_(job), backend_(backend), members_(job.problem.ensemble.spread(members)) {
  if (members == 0) return;
  reference_.emplace(job.problem, job.heartbeat);
  comparison_.emplace(job.problem, job.problem.method, job.precision);
  nearness_.emplace(job.problem);
}

Findings Verifier::check(const Batch& batch) {
  Findings findings;
  for (auto member = std::lower_bound(members_.begin(), members_.end(), batch.first);
       member != members_.end() && *member < batch.first + batch.count; ++member) {
    findings.merge(
        check_member(trajectory_of(batch, *member - batch.first, job_.problem.schema), *member));
  }
  return findings;
}

Expected Verifier::solve_reference(std::uint64_t member, double tightening, bool follows_scale) {
  Expected expected{.largest = StateVector(job_.problem.model.size()),
                    .varied = job_.problem.ensemble.member(member)};
  nearness_.value().set_member(expected.varied);
  const Observer observe = [&](double t, const StateVector& u, int /*micro_step*/) {
    expected.see(u);
    nearness_.value().see(t, u);
  };
  expected.solution =
      reference_.value().solve(member, {kReferenceSteps, tightening, follows_scale, observe});
  nearness_.value().set_rounding(comparison_.value().rounding_of_run(expected));
  return expected;
}

Trajectory Verifier::solve_tighter(std::uint64_t member) {
  if (!tighter_) {
    Method method = job_.problem.method;
    method.rtol = std::max(kTighter * method.rtol, limits::kLeastRtol);
    method.atol.assign(method.atol.size(), 0);
    method.max_steps = std::min(10 * method.max_steps, limits::kAdaptiveSteps);
    tighter_.emplace(job_, backend_, method, Precision::f64);
  }
  return tighter_->solve(member);
}

Gap Verifier::compare(const Trajectory& ours, const Expected& expected, Drift drift) {
  return comparison_.value()(ours, expected, drift);
}

Verifier::References Verifier::solve_twice(std::uint64_t member, Expected first) {
  // A given atol may be the cause, so the reruns do without.
  const std::vector<double>& atol = job_.problem.method.atol;
  if (std::any_of(atol.begin(), atol.end(), [](double given) { return given > 0; }))
    first = solve_reference(member, kFirstTightening, true);
  // Where the reference can go no tighter, a looser run shows as well how far it can be trusted.
  const double rtol = job_.problem.method.rtol;
  const bool can_tighten = rtol * kFirstTightening > 5 * Reference::kTightestRtol;
  Expected second = solve_reference(
      member, can_tighten ? kFirstTightening * kTighter : 30 * Reference::kTightestRtol / rtol,
      true);
  const bool second_is_better = is_ok(second.solution) && (can_tighten || !is_ok(first.solution));
  if (second_is_better) std::swap(first, second);
  return {std::move(first), std::move(second.solution)};
}

Kind Verifier::find_reason(const Trajectory& ours, std::uint64_t member,
                           const References& references, Gap& gap) {
  const auto& [best, other] = references;
  gap = compare(ours, best);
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
  const bool we_converge = is_ok(tighter) && compare(tighter, best).ratio < gap.ratio / 3;
  const bool reference_moves = !is_ok(other) || compare(other, best).ratio > gap.ratio / 10;
  // At a tight tolerance the drift may be the reference's own.
  const Gap with_drift = compare(ours, best, Drift::allowed);
  if (with_drift.ratio <= 1 && (we_converge || (reference_moves && is_ok(other)))) {
    gap.ratio = with_drift.ratio;
    return Kind::drift;
  }
  if (we_converge) return Kind::too_loose;
  if (reference_moves) return Kind::sensitive;
  const bool is_steady =
      is_ok(tighter) && compare(ours, {tighter, best.largest, best.varied}).ratio < gap.ratio / 3;
  return is_steady ? Kind::fault : Kind::too_loose;
}

// Whether a start that is off by rounding takes the reference about as far from itself.
bool Verifier::magnifies_rounding(std::uint64_t member, const Expected& expected, const Gap& gap) {
  const double nudge = job_.precision == Precision::f64 ? 1e-15 : 1e-7;
  const Trajectory nudged =
      reference_.value().solve(member, {.max_steps = kReferenceSteps, .nudge = nudge});
  return compare(nudged, expected).ratio > gap.ratio / 100;
}

Findings Verifier::check_member(const Trajectory& ours, std::uint64_t member) {
  const Problem& problem = job_.problem;
  const Expected expected = solve_reference(member, kFirstTightening, false);
  Gap gap = compare(ours, expected);
  const bool both_ok = is_ok(ours) && is_ok(expected.solution);
  const Nearness& nearness = nearness_.value();
  std::optional<FarColumn> far;
  if (both_ok) far = nearness.find_far(ours, expected.solution, expected.solution);
  const bool is_allowed = both_ok && gap.ratio <= 1;
  Kind kind = Kind::none;
  if (is_allowed && !(far && problem.method.takes_tolerance())) {
    if (problem.span() == 0 || problem.schema.rows() == 0) kind = Kind::nothing_compared;
  } else if (problem.method.takes_tolerance()) {
    const References references = solve_twice(member, expected);
    const Trajectory& best = references.best.solution;
    if (!is_allowed) kind = find_reason(ours, member, references, gap);
    if (is_ok(best))
      far = nearness.find_far(ours, best, is_ok(references.other) ? references.other : best,
                              kind == Kind::drift ? Drift::allowed : Drift::refused);
  } else if (is_ok(ours) != is_ok(expected.solution)) {
    kind = is_ok(ours) ? Kind::false_success : Kind::failed_alone;
  } else {
    kind = gap.ratio <= 1                              ? Kind::both_failed
           : magnifies_rounding(member, expected, gap) ? Kind::sensitive
                                                       : Kind::fault;
  }
  if (kind == Kind::failed_alone || kind == Kind::false_success) gap.ratio = kInfinity;
  if (kind < Kind::nothing_compared && far) kind = Kind::not_near;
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
          gap.row,
          far.value_or(FarColumn())};
}

}  // namespace macrostep
