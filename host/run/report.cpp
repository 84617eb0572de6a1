#include "run/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "analysis/failure.hpp"
#include "model/limits.hpp"
#include "run/ladder.hpp"

namespace macrostep {

Suspects Suspects::of(const Batch& batch) {
  Suspects suspects;
  for (std::size_t i = 0; batch.suspect_data != nullptr && i < batch.count; ++i) {
    if (batch.suspect(i) && suspects.count++ == 0) suspects.first = batch.first + i;
  }
  return suspects;
}

Reporter::Reporter(const Job& job)
    : job_(job), summary_(job.problem), progress_{.total = job.problem.ensemble.size()} {}

void Reporter::add(const Outcome& outcome, std::span<const Moments> blocks) {
  if (outcome.tally.members[kernel::kPending] != 0)
    throw RunError("the back end left members unfinished");
  tally_.merge(outcome.tally);
  findings_.merge(outcome.findings);
  suspects_ = {suspects_.count + outcome.suspects.count,
               std::min(suspects_.first, outcome.suspects.first)};
  summary_.merge(blocks);
  progress_.done += outcome.members.count;
  if (outcome.was_stored) progress_.resumed += outcome.members.count;
}

void Reporter::complete(Report& report, Backend backend) const {
  name_method(report, backend);
  report.resumed = progress_.resumed;
  for (int code = kernel::kNonfinite; code < Tally::kStatuses; ++code) {
    if (tally_.members[code] > 0 && code != kernel::kStopped)
      report.failures[static_cast<Status>(code)] = tally_.members[code];
  }
  report.stopped = tally_.members[kernel::kStopped];
  report.solved_again = tally_.marked;
  report.suspects = suspects_.count;
  report.steps = tally_.work[kernel::kSteps];
  report.rejections = tally_.work[kernel::kRejections];
  report.evaluations = tally_.work[kernel::kEvaluations];
  report.summary = summary_.rows();
  report.verification = findings_.report(job_.problem, job_.precision);
  if (const Tally::First& first = tally_.failed; report.failed() > 0) {
    report.first_failure = explain_failure(job_, first.member, static_cast<Status>(first.status),
                                           std::bit_cast<double>(first.note));
  }
  warn_of_suspects(backend);
  warn_of_stiff_steps();
}

void Reporter::name_method(Report& report, Backend backend) const {
  report.method = info(job_.scheme).name;
  if (!job_.begins_explicitly || backend == Backend::reference) return;
  const std::uint64_t computed = progress_.total - progress_.resumed;
  if (computed == 0) {
    report.method = job_.method();
  } else if (tally_.stiff == 0) {
    report.method = info(Scheme::explicit_rk).name;
    report.method_reason = "no member is stiff";
  } else if (tally_.stiff < computed) {
    report.method = job_.method();
    report.method_reason =
        fmt::format("{} of {} members are stiff or failed, and took {}, since {}", tally_.stiff,
                    computed, info(job_.scheme).name, report.method_reason);
  }
}

void Reporter::warn_of_suspects(Backend backend) const {
  if (suspects_.count == 0) return;
  job_.warn(fmt::format("{} of {} members {} suspect and may be wrong, first {}: {}",
                        suspects_.count, progress_.total, suspects_.count == 1 ? "is" : "are",
                        describe_member(job_.problem, suspects_.first),
                        Ladder(job_, backend).explain(suspects_.first)));
}

void Reporter::warn_of_stiff_steps() const {
  const std::uint64_t steps = tally_.work[kernel::kSteps];
  const std::uint64_t stiff = tally_.work[kernel::kStiffSteps];
  if (2 * stiff <= steps || stiff <= 100 * (progress_.total - progress_.resumed)) return;
  if (job_.scheme == Scheme::explicit_rk) {
    job_.warn(
        fmt::format("the model is stiff: stability kept {}% of the steps of explicit short; "
                    "the method auto would be faster",
                    100 * stiff / steps));
  }
  if (job_.scheme != Scheme::adaptive_pi || (job_.begins_explicitly && tally_.stiff == 0)) return;
  job_.warn(
      fmt::format("adaptive-pi found no spectral gap that it could use at this tolerance: "
                  "stability kept {}% of its steps short; the method rosenbrock would be faster{}",
                  100 * stiff / steps,
                  job_.problem.model.size() > limits::kFactoredStates
                      ? fmt::format(", with at most {} states", limits::kFactoredStates)
                      : ""));
}

}  // namespace macrostep
