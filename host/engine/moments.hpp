#pragma once

#include <cstdint>

#include "kernel/launch.hpp"

// Compiled for the device as well, so that Thrust and the host sum alike.
#if defined(__CUDACC__)
#define MACROSTEP_HOST_DEVICE __host__ __device__
#else
#define MACROSTEP_HOST_DEVICE
#endif

namespace macrostep {

/// A mergeable count, mean and sum of squared deviations (Welford; Chan, Golub and LeVeque). The
/// mean is kept as an offset from the first value, so a large common part costs no digits.
struct Moments {
  double count = 0;
  double origin = 0;
  double offset = 0;
  double m2 = 0;
  double min = 0;
  double max = 0;

  MACROSTEP_HOST_DEVICE void add(double x) { merge({1, x, 0, 0, x, x}); }

  MACROSTEP_HOST_DEVICE void merge(const Moments& other) {
    if (count == 0) {
      *this = other;
    } else if (other.count != 0) {
      const double gap = (other.origin - origin) + (other.offset - offset);
      const double share = other.count / (count + other.count);
      m2 += other.m2 + gap * gap * count * share;
      offset += gap * share;
      count += other.count;
      min = other.min < min ? other.min : min;
      max = other.max > max ? other.max : max;
    }
  }
};

/// How members ended, and the work that they took.
struct Tally {
  static constexpr int kStatuses = kernel::kInvalid + 1;

  std::uint64_t members[kStatuses] = {};
  std::uint64_t work[kernel::kCounters] = {};

  /// Counts member `i` of a batch of `count`. `counters` may be null.
  MACROSTEP_HOST_DEVICE void add(const unsigned char* status, const unsigned long long* counters,
                                 std::uint64_t count, std::uint64_t i) {
    ++members[status[i] < kStatuses ? status[i] : 0];
    for (int k = 0; counters != nullptr && k < kernel::kCounters; ++k)
      work[k] += counters[k * count + i];
  }

  MACROSTEP_HOST_DEVICE void merge(const Tally& other) {
    for (int k = 0; k < kStatuses; ++k) members[k] += other.members[k];
    for (int k = 0; k < kernel::kCounters; ++k) work[k] += other.work[k];
  }
};

}  // namespace macrostep
