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

  /// The first member of some kind, with its note from the kernel.
  struct First {
    static constexpr std::uint64_t kNone = ~std::uint64_t{0};

    std::uint64_t member = kNone;  ///< counted within the batch, until `renumber`
    std::uint64_t note = 0;
    unsigned char status = kernel::kPending;

    MACROSTEP_HOST_DEVICE void merge(const First& other) {
      if (other.member < member) *this = other;
    }
  };

  std::uint64_t members[kStatuses] = {};
  std::uint64_t work[kernel::kCounters] = {};
  std::uint64_t doubts = 0;  ///< members that are ok, with a state that could not be resolved
  First failed;
  First doubted;

  /// Counts member `i` of a batch of `count`.
  MACROSTEP_HOST_DEVICE void add(const unsigned char* status, const unsigned long long* words,
                                 std::uint64_t count, std::uint64_t i) {
    ++members[status[i] < kStatuses ? status[i] : 0];
    for (int k = 0; k < kernel::kCounters; ++k) work[k] += words[k * count + i];
    if (status[i] != kernel::kOk) {
      failed.merge({i, words[kernel::kElapsed * count + i], status[i]});
    } else if (const std::uint64_t doubt = words[kernel::kDoubt * count + i]; doubt != 0) {
      ++doubts;
      doubted.merge({i, doubt});
    }
  }

  void renumber(std::uint64_t first_of_batch) {
    if (failed.member != First::kNone) failed.member += first_of_batch;
    if (doubted.member != First::kNone) doubted.member += first_of_batch;
  }

  MACROSTEP_HOST_DEVICE void merge(const Tally& other) {
    for (int k = 0; k < kStatuses; ++k) members[k] += other.members[k];
    for (int k = 0; k < kernel::kCounters; ++k) work[k] += other.work[k];
    doubts += other.doubts;
    failed.merge(other.failed);
    doubted.merge(other.doubted);
  }
};

}  // namespace macrostep
