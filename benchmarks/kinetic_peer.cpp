// Solves the BGK example with the CVODE of scikit-sundae, for multiscale.py:
//   macrostep_kinetic_peer LIBRARIES SOLVER CELLS RTOL ATOL REPEATS P...
// SOLVER is band, lapack-band, sparse, gmres or preconditioned. It prints as macrostep_peer does.
#include <chrono>
#include <cstdio>
#include <vector>

#include "peer_bgk.hpp"
#include "sundials_wheel.hpp"

namespace peers {
namespace {

class KineticCvode : SundialsWheel {
 public:
  KineticCvode(const char* libraries, const std::string& solver, int cells, double rtol,
               double atol)
      : SundialsWheel(libraries),
        model_(cells),
        state_(call<Object>("N_VNew_Serial", Index{model_.size()}, context)),
        cvode_(call<Object>("CVodeCreate", kBdf, context)) {
    model_.start(1, data(state_));
    call("CVodeInit", cvode_, slope, 0.0, state_);
    call("CVodeSetUserData", cvode_, this);
    call("CVodeSStolerances", cvode_, rtol, atol);
    call("CVodeSetMaxNumSteps", cvode_, 1'000'000L);
    if (solver == "sparse") {
      use_sparse();
    } else if (solver == "band" || solver == "lapack-band") {
      use_band(solver == "band" ? "SUNLinSol_Band" : "SUNLinSol_LapackBand");
    } else {
      use_gmres(solver == "preconditioned");
    }
  }

  std::vector<double> solve(double p) {
    double* f = data(state_);
    model_.start(p, f);
    call("CVodeReInit", cvode_, 0.0, state_);
    double reached = 0;
    if (call("CVode", cvode_, Bgk::kEnd, state_, &reached, kNormal) < 0) f[0] = NAN;
    return {f, f + model_.size()};
  }

 private:
  static constexpr int kByColumns = 0;

  void use_band(const char* solver) {
    const Index width = Bgk::kVelocities;
    auto* matrix = call<Object>("SUNBandMatrix", Index{model_.size()}, width, width, context);
    call("CVodeSetLinearSolver", cvode_, call<Object>(solver, state_, matrix, context), matrix);
    call(
        "CVodeSetJacFn", cvode_, +[](double, Object f, Object, Object band, KineticCvode* self) {
          auto* const* columns = call<double**>("SUNBandMatrix_Cols", band);
          const auto above = call<Index>("SUNBandMatrix_StoredUpperBandwidth", band);
          self->model_.jacobian(self->data(f), [&](int row, int column, double value) {
            columns[column][row - column + above] = value;
          });
          return 0;
        });
  }

  void use_sparse() {
    const Index size = model_.size();
    auto* matrix = call<Object>("SUNSparseMatrix", size, size, size * (Bgk::kVelocities + 1),
                                kByColumns, context);
    call("CVodeSetLinearSolver", cvode_,
         call<Object>("SUNLinSol_SuperLUMT", state_, matrix, 1, context), matrix);
    call(
        "CVodeSetJacFn", cvode_, +[](double, Object f, Object, Object sparse, KineticCvode* self) {
          auto* values = call<double*>("SUNSparseMatrix_Data", sparse);
          auto* rows = call<Index*>("SUNSparseMatrix_IndexValues", sparse);
          auto* starts = call<Index*>("SUNSparseMatrix_IndexPointers", sparse);
          Index entries = starts[0] = 0;
          self->model_.jacobian(self->data(f), [&](int row, int column, double value) {
            values[entries] = value;
            rows[entries] = row;
            starts[column + 1] = ++entries;
          });
          return 0;
        });
  }

  void use_gmres(bool is_preconditioned) {
    const int on_the_left = is_preconditioned ? 1 : 0;
    call("CVodeSetLinearSolver", cvode_,
         call<Object>("SUNLinSol_SPGMR", state_, on_the_left, is_preconditioned ? 5 : 20, context),
         nullptr);
    call(
        "CVodeSetJacTimes", cvode_, nullptr,
        +[](Object v, Object out, double, Object f, Object, KineticCvode* self) {
          self->model_.jacobian_times(self->data(f), self->data(v), self->data(out));
          return 0;
        });
    if (!is_preconditioned) return;
    call(
        "CVodeSetPreconditioner", cvode_, nullptr,
        +[](double, Object f, Object, Object r, Object z, double gamma, double, int,
            KineticCvode* self) {
          self->model_.precondition(self->data(f), gamma, self->data(r), self->data(z));
          return 0;
        });
  }

  static int slope(double /*t*/, Object f, Object out, KineticCvode* self) {
    self->model_.slope(self->data(f), self->data(out));
    return 0;
  }

  Bgk model_;
  Object state_;
  Object cvode_;
};

}  // namespace
}  // namespace peers

int main(int argc, char** argv) try {
  constexpr int kFirstMember = 7;
  if (argc <= kFirstMember) return 2;
  peers::KineticCvode solver(argv[1], argv[2], std::stoi(argv[3]), std::stod(argv[4]),
                             std::stod(argv[5]));
  std::vector<std::vector<double>> ends(argc - kFirstMember);
  const auto began = std::chrono::steady_clock::now();
  for (int repeat = std::stoi(argv[6]); repeat > 0; --repeat) {
    for (int i = kFirstMember; i < argc; ++i)
      ends[i - kFirstMember] = solver.solve(std::stod(argv[i]));
  }
  std::printf("%.9g\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
  for (const std::vector<double>& end : ends) {
    for (const double value : end) std::printf("%.17g\n", value);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
