#pragma once

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <cstddef>
#include <new>

namespace macrostep {

/// The SUNDIALS (6 or 7) objects of a silent BDF solver with a dense Jacobian.
class CvodeObjects {
 public:
  CvodeObjects(std::size_t size, CVRhsFn slope, CVLsJacFn jacobian, void* user_data) {
    const auto n = static_cast<sunindextype>(size);
#if SUNDIALS_VERSION_MAJOR >= 7
    SUNContext_Create(SUN_COMM_NULL, &context_);
    SUNContext_ClearErrHandlers(context_);
    SUNLogger logger = nullptr;
    SUNContext_GetLogger(context_, &logger);
    SUNLogger_SetWarningFilename(logger, "/dev/null");
#else
    SUNContext_Create(nullptr, &context_);
#endif
    state = N_VNew_Serial(n, context_);
    matrix_ = SUNDenseMatrix(n, n, context_);
    solver = CVodeCreate(CV_BDF, context_);
    if (state == nullptr || matrix_ == nullptr || solver == nullptr) throw std::bad_alloc();
#if SUNDIALS_VERSION_MAJOR < 7
    CVodeSetErrFile(solver, nullptr);
#endif
    N_VConst(0, state);
    linear_solver_ = SUNLinSol_Dense(state, matrix_, context_);
    if (CVodeInit(solver, slope, 0, state) != CV_SUCCESS ||
        CVodeSetLinearSolver(solver, linear_solver_, matrix_) != CV_SUCCESS) {
      throw std::bad_alloc();
    }
    CVodeSetUserData(solver, user_data);
    CVodeSetJacFn(solver, jacobian);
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
  SUNContext context_ = nullptr;
  SUNMatrix matrix_ = nullptr;
  SUNLinearSolver linear_solver_ = nullptr;
};

}  // namespace macrostep
