#include "run/ladder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "run/backends.hpp"

namespace macrostep {
namespace {

// From one rung to the next: enough that the difference of two solves is the error of the looser.
constexpr double kRungRatio = 1e-3;
// Under this, rounding is as large as the tolerance. One last rung, ten times lower, measures it.
constexpr double kRoundingRtol = 1e-12;
// An error estimate is blind to a mode under the tolerance, and a long implicit step damps one that
// grows. With this many steps none can damp a mode that grows over a few hundredths of the span.
constexpr double kLeastSteps = 500;
// Two rungs whose steps were all at the same bound would agree to the bit, right or wrong.
constexpr double kBoundRatio = 1.5;
// A method of order 5 takes four times the steps on the first rung.
constexpr std::uint64_t kStepsAllowed = 4;
// Solves are compared at the study's rtol, but no more strictly than at the default: asking for
// more digits must not make suspects.
constexpr double kStrictestRtol = 1e-6;

std::vector<double> rtols_under(double rtol) {
  std::vector<double> rtols;
  while (rtol * kRungRatio > 5 * kRoundingRtol) rtols.push_back(rtol *= kRungRatio);
  rtols.push_back(std::min(rtol, kRoundingRtol));
  rtols.push_back(std::max(rtols.back() / 10, limits::kLeastRtol));
  return rtols;
}

double stored_in(Precision precision, double value) {
  return precision == Precision::f32 ? static_cast<float>(value) : value;
}

}  // namespace

std::optional<std::size_t> Ladder::Standing::lost_state() const {
  if (doubt == 0 || doubt >= kernel::kSuspect) return std::nullopt;
  return doubt - 1;
}

// Running out of steps says nothing against two solves that agree. Any other failure does.
bool Ladder::Standing::is_suspect() const {
  return !agrees() || is_blind() || (failure != Status::ok && failure != Status::max_steps);
}

Ladder::Ladder(const Job& job, Backend backend) : job_(job), backend_(backend) {
  const Method& given = job.problem.method;
  double max_dt = std::min(given.max_dt / kBoundRatio, job.problem.span() / kLeastSteps);
  for (const double rtol : rtols_under(given.rtol)) {
    Method& method = rungs_.emplace_back().method;
    method = given;
    method.rtol = rtol;
    for (double& atol : method.atol) atol *= rtol / given.rtol;
    method.max_dt = max_dt;
    const double steps = static_cast<double>(given.max_steps) + job.problem.span() / max_dt;
    method.max_steps = static_cast<std::uint64_t>(
        std::fmin(kStepsAllowed * steps, static_cast<double>(limits::kAdaptiveSteps)));
    max_dt /= kBoundRatio;
  }
}

void Ladder::step_up(Standing& standing, const Rung& rung, Trajectory tighter) {
  const Problem& problem = job_.problem;
  const auto overflows = [&](double value) {
    return std::isfinite(value) && !std::isfinite(stored_in(job_.precision, value));
  };
  if (std::ranges::any_of(tighter.results, overflows)) tighter.status = Status::nonfinite;
  if (!has_succeeded(tighter.status)) {
    standing.failure = tighter.status;
    standing.has_ended = true;
    return;
  }

  const std::size_t i = standing.place;
  const Trajectory looser = trajectory_of(batch_.view(problem, job_.precision), i, problem.schema);
  for (std::size_t row = 0; row < tighter.results.size(); ++row)
    batch_.values[row * batch_.members.count + i] = stored_in(job_.precision, tighter.results[row]);
  batch_.status[i] = static_cast<unsigned char>(tighter.status);
  standing.doubt = tighter.doubt;

  // Of tied peaks an argmax may be any, and no solve here tells a tie from a peak that has moved.
  // So it must stay put only where the solve is still in doubt.
  if (tighter.doubt != 0) tighter.ties.assign(problem.model.measures.size(), 0);
  Expected expected{std::move(tighter), StateVector(problem.model.size()),
                    problem.ensemble.member(batch_.members[i])};
  for (const StateVector& u : expected.solution.saved) expected.see(u);
  standing.gap = comparison_.value()(looser, expected);
  if (looser.status != expected.solution.status) standing.gap->ratio = kInfinity;
  // While the kernel still marks it, both solves may have missed the same growth.
  standing.has_ended =
      standing.agrees() && (standing.doubt == 0 || rung.method.rtol <= kRoundingRtol);
}

std::vector<Ladder::Standing> Ladder::climb(const Finished& finished) {
  const Problem& problem = job_.problem;
  if (!comparison_) {
    Method judged = problem.method;
    judged.rtol = std::max(judged.rtol, kStrictestRtol);
    comparison_.emplace(problem, judged, job_.precision);
  }
  const Batch& batch = finished.batch;
  batch_.reset(problem, {batch.first, batch.count});
  std::copy_n(batch.varied_data, batch_.varied.size(), batch_.varied.begin());
  std::copy_n(batch.value_data, batch_.values.size(), batch_.values.begin());
  std::vector<Standing> standings;
  for (std::size_t i = 0; i < batch.count; ++i) {
    batch_.status[i] = static_cast<unsigned char>(batch.status(i));
    if (has_succeeded(batch.status(i)) && finished.doubts[i] != 0)
      standings.push_back({i, finished.doubts[i]});
  }

  for (Rung& rung : rungs_) {
    std::vector<Standing*> open;
    std::vector<std::uint64_t> members;
    for (Standing& standing : standings) {
      if (standing.has_ended) continue;
      open.push_back(&standing);
      members.push_back(batch.first + standing.place);
    }
    if (open.empty()) break;
    if (!rung.rerun) rung.rerun.emplace(job_, backend_, rung.method, Precision::f64);
    rung.rerun->solve(members, [&](std::size_t k, Trajectory tighter) {
      step_up(*open[k], rung, std::move(tighter));
      job_.heartbeat();
    });
  }
  return standings;
}

Finished Ladder::settle(const Finished& finished) {
  const std::vector<Standing> standings = climb(finished);
  Tally tally = finished.tally;
  batch_.suspect.assign(finished.batch.count, 0);
  for (const Standing& standing : standings) {
    batch_.suspect[standing.place] = standing.is_suspect() ? 1 : 0;
    --tally.members[static_cast<int>(finished.batch.status(standing.place))];
    ++tally.members[batch_.status[standing.place]];
  }
  return {batch_.view(job_.problem, job_.precision), tally};
}

std::string Ladder::explain(std::uint64_t member) {
  const Problem& problem = job_.problem;
  Job alone = job_;
  alone.batch = 1;
  alone.wants_values = true;
  alone.summary_block = 0;
  alone.warn = [](const std::string&) {};
  const std::unique_ptr<Engine> engine = make_engine(alone, backend_);
  engine->submit({member, 1});
  const Finished finished = engine->collect();
  const std::vector<Standing> standings =
      finished.tally.marked > 0 ? climb(finished) : std::vector<Standing>();
  // Another machine or version may have flagged it.
  if (standings.empty() || !standings[0].is_suspect())
    return "tighter solves did not settle it; check it with --verify";

  const Standing& standing = standings[0];
  if (const auto state = standing.lost_state()) {
    return fmt::format(
        "'{0}' sinks too low to be resolved, and may matter there; write the equation for its "
        "logarithm, or if it stays above 1e-290 set method.atol.{0} = 1e-300 and raise "
        "method.max_steps",
        problem.model.states.at(*state));
  }
  if (standing.failure == Status::max_steps)
    return "it may magnify errors, and a tighter solve ran out of steps; raise method.max_steps";
  if (standing.failure != Status::ok) {
    return fmt::format(
        "a tighter solve ends as {}, so this one may have stepped over its trouble; set "
        "method.rtol "
        "= {} to see where, and end the run before that",
        to_string(standing.failure), kRoundingRtol);
  }
  const Gap gap = standing.gap.value_or(Gap());
  const std::string evidence =
      standing.agrees() || gap.difference == 0
          ? "rounding decides its result"
          : fmt::format(
                "solves at rtol = {:.3g} and {:.3g} still differ in {}, and by up to {:.3g}",
                rungs_[rungs_.size() - 2].method.rtol, rungs_.back().method.rtol,
                describe_row(problem, gap.row), gap.difference);
  return fmt::format(
      "it magnifies errors, as near an unstable state or in a difference of close values, so that "
      "{}; end the run earlier, or write the equations for that small distance",
      evidence);
}

}  // namespace macrostep
