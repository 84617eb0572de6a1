#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include "cuda/statistics.hpp"
#include "kernel/tally.hpp"

// nvcc compiles this for the product; the tests compile it for Thrust's CPP system as well.
namespace macrostep::cuda {
namespace {

// A thread sums one row of one block, in the order of the members, as the host does. So the
// summary has the same bits whichever of them made it, and for any batch size.
struct SumBlock {
  DeviceBatch batch;

  MACROSTEP_HOST_DEVICE void operator()(std::size_t index) const {
    const std::size_t row = index % batch.rows * batch.count;
    const std::size_t first = index / batch.rows * batch.block;
    Moments moments;
    for (std::size_t i = first; i < first + batch.block && i < batch.count; ++i) {
      if (!kernel::is_success(batch.status[i])) continue;
      moments.add(batch.has_doubles ? static_cast<const double*>(batch.values)[row + i]
                                    : static_cast<const float*>(batch.values)[row + i]);
    }
    batch.blocks[index] = moments;
  }
};

}  // namespace

void summarize_with_thrust(const DeviceBatch& batch) {
#if THRUST_DEVICE_SYSTEM == THRUST_DEVICE_SYSTEM_CUDA
  const auto policy = thrust::cuda::par_nosync.on(static_cast<cudaStream_t>(batch.stream));
#else
  const auto policy = thrust::device;
#endif
  const thrust::counting_iterator<std::size_t> zero(0);
  const std::size_t blocks = (batch.count + batch.block - 1) / batch.block;
  thrust::for_each_n(policy, zero, blocks * batch.rows, SumBlock{batch});
}

}  // namespace macrostep::cuda
