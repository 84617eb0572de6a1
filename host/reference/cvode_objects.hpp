#pragma once

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <cstddef>
#include <new>

namespace macrostep {

/// The SUNDIALS (6 or 7) objects of a silent BDF solver.
class CvodeObjects {
 public:
  CvodeObjects(std::size_t size, CVRhsFn slope, void* user_data) {
#if SUNDIALS_VERSION_MAJOR >= 7
    SUNContext_Create(SUN_COMM_NULL, &context_);
    SUNContext_ClearErrHandlers(context_);
    SUNLogger logger = nullptr;
    SUNContext_GetLogger(context_, &logger);
    SUNLogger_SetWarningFilename(logger, "/dev/null");
#else
    SUNContext_Create(nullptr, &context_);
#endif
    state = N_VNew_Serial(static_cast<sunindextype>(size), context_);
    solver = CVodeCreate(CV_BDF, context_);
    if (state == nullptr || solver == nullptr) throw std::bad_alloc();
#if SUNDIALS_VERSION_MAJOR < 7
    CVodeSetErrFile(solver, nullptr);
#endif
    N_VConst(0, state);
    if (CVodeInit(solver, slope, 0, state) != CV_SUCCESS) throw std::bad_alloc();
    CVodeSetUserData(solver, user_data);
  }

  /// Call this or the next before the first step.
  void solve_by_dense_lu(CVLsJacFn jacobian) {
    matrix_ = SUNDenseMatrix(N_VGetLength(state), N_VGetLength(state), context_);
    if (matrix_ == nullptr) throw std::bad_alloc();
    attach(SUNLinSol_Dense(state, matrix_, context_));
    CVodeSetJacFn(solver, jacobian);
  }

  void solve_by_gmres(CVLsJacTimesVecFn jacobian_times) {
    constexpr int kKrylovVectors = 40;
    attach(SUNLinSol_SPGMR(state, SUN_PREC_NONE, kKrylovVectors, context_));
    CVodeSetJacTimes(solver, nullptr, jacobian_times);
  }

  CvodeObjects(const CvodeObjects&) = delete;
  CvodeObjects& operator=(const CvodeObjects&) = delete;

  ~CvodeObjects() {
    CVodeFree(&solver);
    SUNLinSolFree(linear_solver_);
    SUNMatDestroy(matrix_);
    N_VDestroy(state);
    SUNContext_Free(&context_);
  }

  void* solver = nullptr;
  N_Vector state = nullptr;

 private:
  void attach(SUNLinearSolver linear_solver) {
    linear_solver_ = linear_solver;
    if (CVodeSetLinearSolver(solver, linear_solver_, matrix_) != CV_SUCCESS) throw std::bad_alloc();
  }

  SUNContext context_ = nullptr;
  SUNMatrix matrix_ = nullptr;
  SUNLinearSolver linear_solver_ = nullptr;
};

}  // namespace macrostep
