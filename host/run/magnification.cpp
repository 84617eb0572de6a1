#include "run/magnification.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "model/limits.hpp"
#include "run/comparison.hpp"
#include "run/rerun.hpp"

namespace macrostep {
namespace {

constexpr double kTightRtol = 1e-12;
// So that no step can damp a mode that grows over a few hundredths of the span.
constexpr double kLeastSteps = 500;
// A difference that is no drift at this tolerance is worth a warning at any tighter one.
constexpr double kJudgedRtol = 1e-6;

}  // namespace

std::optional<std::string> find_magnified_errors(const Job& job, Backend backend,
                                                 const Tally::Suspects& suspects) {
  if (suspects.count == 0) return std::nullopt;
  const Problem& problem = job.problem;
  Method tight = problem.method;
  tight.rtol = std::clamp(tight.rtol / 10, limits::kLeastRtol, kTightRtol);
  tight.max_dt = std::min(tight.max_dt, problem.span() / kLeastSteps);
  tight.max_steps = std::min(30 * tight.max_steps, limits::kAdaptiveSteps);
  Method judged = problem.method;
  judged.rtol = std::max(judged.rtol, kJudgedRtol);

  Rerun as_run(job, backend, problem.method, job.precision);
  Rerun tightly(job, backend, tight, Precision::f64);
  Comparison compare(problem, judged, job.precision);
  for (const std::uint64_t member : std::set{suspects.first, suspects.last}) {
    Expected expected{tightly.solve(member), StateVector(problem.model.size()),
                      problem.ensemble.member(member)};
    for (const StateVector& u : expected.solution.saved) expected.see(u);
    const Gap gap = compare(as_run.solve(member), expected, Drift::allowed);
    if (gap.ratio <= 1) continue;
    return fmt::format(
        "{} magnifies errors within the tolerance, as in chaos or a slow passage through an "
        "instability: a tighter run differs in {}, and by up to {:.3g}; up to {} of {} members may "
        "be wrong; {}",
        describe_member(problem, member), describe_row(problem, gap.row), gap.difference,
        suspects.count, problem.ensemble.size(),
        problem.method.rtol > kTightRtol
            ? fmt::format("set method.rtol = {} and method.max_dt = {:.3g}{}", kTightRtol,
                          tight.max_dt,
                          job.precision == Precision::f32 ? ", with --precision f64" : "")
            : "even rounding decides the result, so end the run earlier, or write the equations "
              "for the distance from the unstable state");
  }
  return std::nullopt;
}

}  // namespace macrostep
