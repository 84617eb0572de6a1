// Solves one workload with CVODE or Boost.odeint, for compare.py and events.py:
//   macrostep_peer odeint|dopri5|SUNDIALS WORKLOAD RTOL ATOL REPEATS P...
// where SUNDIALS is the folder of its libraries. It prints the seconds taken, and then the end
// state or the features of each member.
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/stepper/rosenbrock4.hpp>
#include <boost/numeric/odeint/stepper/rosenbrock4_controller.hpp>
#include <chrono>
#include <cstdio>
#include <string>
#include <vector>

#include "peer_models.hpp"
#include "peer_spiking.hpp"
#include "sundials_wheel.hpp"

namespace peers {
namespace {

template <class Model>
class Cvode : SundialsWheel {
 public:
  Cvode(double rtol, double atol, const std::string& libraries)
      : SundialsWheel(libraries),
        state_(call<Object>("N_VNew_Serial", kSize, context)),
        cvode_(call<Object>("CVodeCreate", kBdf, context)) {
    std::copy(Model::kInitial.begin(), Model::kInitial.end(), data(state_));
    call("CVodeInit", cvode_, slope, 0.0, state_);
    call("CVodeSetUserData", cvode_, this);
    call("CVodeSStolerances", cvode_, rtol, atol);
    call("CVodeSetMaxNumSteps", cvode_, 10'000'000L);
    auto* matrix = call<Object>("SUNDenseMatrix", kSize, kSize, context);
    call("CVodeSetLinearSolver", cvode_, call<Object>("SUNLinSol_Dense", state_, matrix, context),
         matrix);
    call("CVodeSetJacFn", cvode_, jacobian);
    entries_ = call<double*>("SUNDenseMatrix_Data", matrix);
  }

  const double* solve(double p) {
    model_.p = p;
    double* u = data(state_);
    std::copy(Model::kInitial.begin(), Model::kInitial.end(), u);
    restart_(cvode_, 0, state_);
    double reached = 0;
    if (advance_(cvode_, Model::kEnd, state_, &reached, kNormal) < 0) u[0] = NAN;
    return u;
  }

 private:
  static constexpr Index kSize = Model::kInitial.size();

  static int slope(double /*t*/, Object u, Object out, Cvode* self) {
    self->model_.slope(self->data(u), self->data(out));
    return 0;
  }

  static int jacobian(double /*t*/, Object u, Object /*slope*/, Object /*matrix*/, Cvode* self) {
    self->model_.jacobian(self->data(u),
                          [&](int i, int j) -> double& { return self->entries_[j * kSize + i]; });
    return 0;
  }

  Model model_{};
  Object state_;
  Object cvode_;
  double* entries_;  // of the one matrix, by columns
  int (*restart_)(Object, double, Object) = find<int(Object, double, Object)>("CVodeReInit");
  int (*advance_)(Object, double, Object, double*,
                  int) = find<int(Object, double, Object, double*, int)>("CVode");
};

template <class Model>
class Odeint {
 public:
  Odeint(double rtol, double atol) : stepper_(atol, rtol), u_(Model::kInitial.size()) {}

  const double* solve(double p) {
    const Model model{p};
    const auto slope = [&](const Vector& u, Vector& out, double) { model.slope(&u[0], &out[0]); };
    const auto jacobian = [&](const Vector& u, Matrix& out, double, Vector& by_time) {
      out.clear();
      by_time.clear();
      model.jacobian(&u[0], [&](int i, int j) -> double& { return out(i, j); });
    };
    std::copy(Model::kInitial.begin(), Model::kInitial.end(), u_.begin());
    try {
      boost::numeric::odeint::integrate_adaptive(boost::ref(stepper_), std::pair(slope, jacobian),
                                                 u_, 0.0, Model::kEnd, 1e-6);
    } catch (const std::runtime_error&) {
      u_[0] = NAN;
    }
    return &u_[0];
  }

 private:
  using Vector = boost::numeric::ublas::vector<double>;
  using Matrix = boost::numeric::ublas::matrix<double>;

  boost::numeric::odeint::rosenbrock4_controller<boost::numeric::odeint::rosenbrock4<double>>
      stepper_;
  Vector u_;
};

template <class Model, class Solver, class... More>
void time_solver(const std::vector<double>& numbers, const More&... more) {
  Solver solver(numbers.at(0), numbers.at(1), more...);
  std::vector<double> ends;
  const auto began = std::chrono::steady_clock::now();
  for (int repeat = 0; repeat < numbers.at(2); ++repeat) {
    ends.clear();
    for (std::size_t i = 3; i < numbers.size(); ++i) {
      const double* u = solver.solve(numbers[i]);
      ends.insert(ends.end(), u, u + Model::kInitial.size());
    }
  }
  std::printf("%.9g\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
  for (const double value : ends) std::printf("%.17g\n", value);
}

template <class Model>
void time_model(const std::string& solver, const std::vector<double>& numbers) {
  solver == "odeint" ? time_solver<Model, Odeint<Model>>(numbers)
                     : time_solver<Model, Cvode<Model>>(numbers, solver);
}

void time_spiking(const std::string& solver, const std::vector<double>& numbers) {
  solver == "dopri5" ? time_solver<Spiking, SpikeCounter<Explicit>>(numbers)
                     : time_solver<Spiking, SpikeCounter<Implicit>>(numbers);
}

}  // namespace
}  // namespace peers

int main(int argc, char** argv) {
  if (argc < 7) return 2;
  const std::string solver = argv[1];
  const std::string workload = argv[2];
  std::vector<double> numbers;
  for (int i = 3; i < argc; ++i) numbers.push_back(std::strtod(argv[i], nullptr));
  if (workload == "paper") peers::time_model<peers::Paper>(solver, numbers);
  if (workload == "robertson") peers::time_model<peers::Robertson>(solver, numbers);
  if (workload == "wide32") peers::time_model<peers::Wide32>(solver, numbers);
  if (workload == "spiking") peers::time_spiking(solver, numbers);
  if (workload == "hires") peers::time_model<peers::Hires>(solver, numbers);
  if (workload == "van_der_pol") peers::time_model<peers::VanDerPol>(solver, numbers);
}
