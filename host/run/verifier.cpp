#include "run/verifier.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace macrostep {
namespace {

constexpr double kBeyondAny = std::numeric_limits<double>::infinity();
// CVODE works at a far tighter tolerance, and so in more steps.
constexpr std::uint64_t kReferenceSteps = 100'000'000;

}  // namespace

Verifier::Verifier(const Job& job, std::uint64_t members)
    : job_(job), members_(job.problem.ensemble.spread(members)) {
  if (members > 0) reference_.emplace(job.problem, job.heartbeat);
}

Verification Verifier::check(const Batch& batch) {
  Verification result;
  for (auto member = std::lower_bound(members_.begin(), members_.end(), batch.first);
       member != members_.end() && *member < batch.first + batch.count; ++member) {
    merge(result, check_member(batch, *member - batch.first));
  }
  return result;
}

// A tolerance bounds the error of each step, so that of the run is allowed a hundred times as much.
// The fixed-step schemes take the reference's own steps, and differ from it by rounding alone.
double Verifier::allowance(std::size_t state, double expected) const {
  const Method& method = job_.problem.method;
  if (method.takes_tolerance())
    return 100 * (method.atol[state] + method.rtol * std::abs(expected));
  return (job_.precision == Precision::f64 ? 1e-9 : 1e-3) * (1 + std::abs(expected));
}

Verification Verifier::check_member(const Batch& batch, std::size_t i) {
  Verification result{.members = 1, .worst_member = batch.first + i};
  // A member that ran out of steps stopped at a point that the reference knows nothing of.
  const bool may_stop_early = batch.status(i) == Status::max_steps;
  const Trajectory expected =
      reference_.value().solve(job_.problem.ensemble.member(batch.first + i), kReferenceSteps);
  if (!may_stop_early && (batch.status(i) == Status::ok) != (expected.status == Status::ok)) {
    result.largest_ratio = kBeyondAny;
  }
  for (std::size_t time = 0; time < expected.saved.size(); ++time) {
    for (std::size_t state = 0; state < batch.states; ++state) {
      const double value = batch.value(i, time, state);
      if (std::isnan(value) && batch.status(i) != Status::ok) continue;
      const double difference =
          std::isnan(value) ? kBeyondAny : std::abs(value - expected.saved[time][state]);
      result.largest_difference = std::max(result.largest_difference, difference);
      result.largest_ratio = std::max(result.largest_ratio,
                                      difference / allowance(state, expected.saved[time][state]));
    }
  }
  result.disagreements = result.largest_ratio > 1 ? 1 : 0;
  return result;
}

void merge(Verification& into, const Verification& other) {
  if (other.largest_ratio > into.largest_ratio) {
    into.largest_ratio = other.largest_ratio;
    into.worst_member = other.worst_member;
  }
  into.members += other.members;
  into.disagreements += other.disagreements;
  into.largest_difference = std::max(into.largest_difference, other.largest_difference);
}

}  // namespace macrostep
