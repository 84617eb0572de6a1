#include "reference/cvode.hpp"

#include <algorithm>
#include <cmath>

#include "reference/cvode_objects.hpp"

namespace macrostep {
namespace {

// CVODE runs on the time since the start, so that a late start costs it no digits.
struct Callbacks {
  System& system;
  double start;
  bool met_nonfinite = false;

  static int slope(sunrealtype elapsed, N_Vector u, N_Vector out, void* data) {
    auto& self = *static_cast<Callbacks*>(data);
    double* k = N_VGetArrayPointer(out);
    self.system.slope(self.start + elapsed, N_VGetArrayPointer(u), k);
    const bool is_finite =
        std::all_of(k, k + self.system.size(), [](double x) { return std::isfinite(x); });
    self.met_nonfinite = self.met_nonfinite || !is_finite;
    return is_finite ? 0 : 1;  // 1 asks for a shorter step
  }

  static int jacobian(sunrealtype elapsed, N_Vector u, N_Vector /*slope*/, SUNMatrix out,
                      void* data, N_Vector /*scratch*/, N_Vector /*scratch*/,
                      N_Vector /*scratch*/) {
    auto& self = *static_cast<Callbacks*>(data);
    self.system.jacobian(self.start + elapsed, N_VGetArrayPointer(u), SUNDenseMatrix_Data(out));
    return 0;
  }
};

std::uint64_t statistic(int (*get)(void*, long*), void* solver) {
  long value = 0;
  get(solver, &value);
  return static_cast<std::uint64_t>(value);
}

}  // namespace

Trajectory solve_with_cvode(System& system, double start, std::span<const double> times,
                            const Accuracy& accuracy, const Observer& observe) {
  Trajectory result;
  StateVector u = system.initial();
  if (!all_finite(u)) return {.status = Status::invalid};

  Callbacks callbacks{system, start};
  const CvodeObjects cvode(u.size(), Callbacks::slope, Callbacks::jacobian, &callbacks);
  double* state = N_VGetArrayPointer(cvode.state);
  std::copy(u.begin(), u.end(), state);
  std::copy(accuracy.atol.begin(), accuracy.atol.end(), N_VGetArrayPointer(cvode.atol));
  const double span = times.back() - start;
  CVodeReInit(cvode.solver, 0, cvode.state);
  CVodeSVtolerances(cvode.solver, accuracy.rtol, cvode.atol);
  CVodeSetStopTime(cvode.solver, span);
  // A step of CVODE samples one time, and a step of a kernel's method five or six.
  CVodeSetMaxStep(cvode.solver, std::min(accuracy.max_dt / 5, span));
  CVodeSetMaxErrTestFails(cvode.solver, 50);
  CVodeSetMaxConvFails(cvode.solver, 50);
  observe(start, u, kNoBurst);

  double reached = 0;
  int steps_in_place = 0;
  const auto take_step = [&] {
    if (result.steps++ == accuracy.max_steps) return Status::max_steps;
    const double before = reached;
    callbacks.met_nonfinite = false;
    const int flag = CVode(cvode.solver, span, cvode.state, &reached, CV_ONE_STEP);
    u.assign(state, state + u.size());
    steps_in_place = reached > before ? 0 : steps_in_place + 1;
    if (!all_finite(u)) return Status::nonfinite;
    if (flag < 0 || steps_in_place > 100)
      return callbacks.met_nonfinite ? Status::nonfinite : Status::step_underflow;
    observe(start + reached, u, kNoBurst);
    return Status::ok;
  };
  for (const double time : times) {
    while (result.status == Status::ok && reached < time - start) result.status = take_step();
    if (result.status != Status::ok) break;
    if (time > start) CVodeGetDky(cvode.solver, time - start, 0, cvode.state);
    result.saved.emplace_back(state, state + u.size());
  }
  result.rejections = statistic(CVodeGetNumErrTestFails, cvode.solver);
  result.evaluations = statistic(CVodeGetNumRhsEvals, cvode.solver);
  return result;
}

}  // namespace macrostep
