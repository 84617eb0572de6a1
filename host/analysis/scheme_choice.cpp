#include "analysis/scheme_choice.hpp"

#include <algorithm>
#include <array>

#include "analysis/spectrum.hpp"
#include "expr/functions.hpp"
#include "jit/lu_plan.hpp"
#include "model/limits.hpp"
#include "reference/own_scale.hpp"

namespace macrostep {
namespace {

// Right-hand sides in a step of PI, with a typical burst in each stage.
constexpr double kProjectiveEvaluations = 100;

constexpr double kResolvedRate = 300;  // times the span: explicit steps keep up with less
constexpr double kWidestSpread = 16;
// Rate times span, beyond which rounding in the fast slopes keeps the steps of PI short.
constexpr double kStiffest = 1e15;
constexpr double kStiffestInFloat32 = 1e7;
constexpr std::ptrdiff_t kStrayRitzValues = 2;

// What the modes of a model are like. Of several findings, the last in this order counts.
enum class Modes { slow, gapped, gapless };

// There is a gap if every mode is either slow or in one cluster of fast, hardly oscillating decays,
// which is also short enough for the bias of a burst to meet the tolerance.
Modes modes_of(const Spectrum& spectrum, const Job& job, std::ptrdiff_t strays) {
  if (spectrum.empty()) return Modes::gapless;
  const double span = job.problem.span();
  const double rtol = job.problem.method.rtol;
  const double fastest = std::abs(spectrum.back());
  if (fastest * span > (job.precision == Precision::f32 ? kStiffestInFloat32 : kStiffest))
    return Modes::gapless;
  if (fastest * span < kResolvedRate) return Modes::slow;
  const std::ptrdiff_t suited =
      std::count_if(spectrum.begin(), spectrum.end(), [&](std::complex<double> value) {
        const double rate = std::abs(value) * span;
        return rate < kResolvedRate ||
               (-value.real() * kWidestSpread > fastest &&
                std::abs(value.imag()) < -0.1 * value.real() && rate * rate * rtol > 10);
      });
  return suited + strays >= std::ssize(spectrum) ? Modes::gapped : Modes::gapless;
}

Modes modes_at(System& system, double t, const StateVector& u, const Job& job) {
  const std::size_t n = u.size();
  if (n > kMostEigenvalues) {
    const Product times = [&](const double* v, double* out) {
      system.jacobian_times(t, u.data(), v, out);
    };
    const RitzValues ritz = ritz_values(times, n);
    return std::max(modes_of(ritz.settled, job, 0), modes_of(ritz.all, job, kStrayRitzValues));
  }
  std::vector<double> jacobian(n * n);
  system.jacobian(t, u.data(), jacobian.data());
  return modes_of(eigenvalues(jacobian, n), job, 0);
}

// Looks at the start, and along a rough solution. No member has a say, or it would change the
// results of the others.
bool suits_projection(const Job& job) {
  const Problem& problem = job.problem;
  System system(problem.model);
  system.set_member(problem.model.nominal);
  const std::array times{problem.start, problem.start + problem.span() / 8, problem.end};
  std::vector<StateVector> states{system.initial()};
  if (!all_finite(states[0])) return false;
  if (system.size() <= kMostEigenvalues) {
    const Accuracy rough{1e-3, problem.method.atol, 5000, problem.method.max_dt};
    const Accuracy accuracy = following_scale(rough, states[0], 1e-9);
    states = solve_with_cvode(system, problem.start, times, accuracy, [&](auto&&...) {
               job.heartbeat();
             }).saved;
  }
  Modes modes = states.empty() ? Modes::gapless : Modes::slow;
  for (std::size_t i = 0; i < states.size() && modes != Modes::gapless; ++i)
    modes = std::max(modes, modes_at(system, times[i], states[i], job));
  // Nominal values that are not stiff say nothing of the members that are.
  return modes == Modes::gapped || (modes == Modes::slow && problem.model.nominal.empty());
}

}  // namespace

SchemeChoice choose_scheme(const Job& job) {
  const Model& model = job.problem.model;
  if (model.size() > limits::kFactoredStates)
    return {Scheme::adaptive_pi, "the model is too large for an LU"};
  const auto states = static_cast<double>(model.size());
  const double rhs_cost = operation_count(model.graph, model.rhs);
  const double evaluation = rhs_cost + states;
  const auto lu = plan_lu(model.graph, model.rhs);
  const double rosenbrock =
      kernel::kRosenbrockStages * (evaluation + 6 * states) + lu->cost(rhs_cost);
  if (rosenbrock <= kProjectiveEvaluations * evaluation) {
    return {Scheme::rosenbrock, "its LU costs less than the bursts of adaptive-pi", lu};
  }
  if (!all_finite(model.nominal))
    return {Scheme::rosenbrock, "a varied name has no value of its own to find a gap with", lu};
  if (suits_projection(job)) {
    return {Scheme::adaptive_pi,
            "an LU would be costly, and no mode lies between the slow and the fast"};
  }
  return {Scheme::rosenbrock, "the model has no spectral gap that adaptive-pi could use", lu};
}

}  // namespace macrostep
