// Never linked. It declares what NVRTC has built in, so that clang-tidy can read the device
// headers.
#include <cmath>
#include <cstring>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
#define __forceinline__ inline
#define __noinline__
#define __global__
#define __shared__ inline
void __trap();
double __ldg(const double*);
long long __double_as_longlong(double);
double __longlong_as_double(long long);
unsigned __float_as_uint(float);
float __uint_as_float(unsigned);
struct Dimension {
  unsigned x;
};
extern const Dimension blockIdx, blockDim, threadIdx;
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
using std::abs;
// A Mask is a bool here, and a vector on the CPU.
#pragma clang diagnostic ignored "-Wbitwise-instead-of-logical"

#define MACROSTEP_SCALAR double
#define MACROSTEP_WORD unsigned long long
#define MACROSTEP_UNROLL_STATES 0
#define MACROSTEP_STAGE MACROSTEP_INLINE
#define MACROSTEP_CHECKPOINT_WORDS 40
#define MACROSTEP_WORKSPACE_WORDS 1000
#include "cuda/device_number.hpp"

#include "cuda/device_arrays.hpp"

#include "kernel/euler.hpp"
#include "kernel/pi.hpp"
#include "tests/kernel/forced_model.hpp"

namespace macrostep::kernel {
using Integrator = FixedStep<ForcedModel, Pi>;
}  // namespace macrostep::kernel
#include "cuda/device_entry.hpp"
