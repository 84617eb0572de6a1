#pragma once

#include <cstdint>

#include "engine/host_device.hpp"
#include "kernel/launch.hpp"

namespace macrostep {

MACROSTEP_HOST_DEVICE inline bool is_success(unsigned char status) {
  return status == kernel::kOk || status == kernel::kStopped;
}

/// How members ended, and the work that they took.
struct Tally {
  static constexpr int kStatuses = kernel::kEndlessEvents + 1;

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

  /// The members noted as `kernel::kSuspect`.
  struct Suspects {
    std::uint64_t count = 0;
    std::uint64_t first = First::kNone;
    std::uint64_t last = 0;

    MACROSTEP_HOST_DEVICE void merge(const Suspects& other) {
      count += other.count;
      first = other.first < first ? other.first : first;
      last = other.last > last ? other.last : last;
    }
  };

  std::uint64_t members[kStatuses] = {};
  std::uint64_t work[kernel::kCounters] = {};
  std::uint64_t doubts = 0;  ///< members that are ok, with a state that could not be resolved
  std::uint64_t stiff = 0;   ///< members that the second of two methods took
  First failed;
  First doubted;
  Suspects suspects;

  /// Counts member `i` of a batch of `count`.
  MACROSTEP_HOST_DEVICE void add(const unsigned char* status, const unsigned long long* words,
                                 std::uint64_t count, std::uint64_t i) {
    ++members[status[i] < kStatuses ? status[i] : 0];
    for (int k = 0; k < kernel::kCounters; ++k) work[k] += words[k * count + i];
    if (!is_success(status[i])) {
      failed.merge({i, words[kernel::kElapsed * count + i], status[i]});
    } else if (const std::uint64_t doubt = words[kernel::kDoubt * count + i];
               doubt == kernel::kSuspect) {
      suspects.merge({1, i, i});
    } else if (doubt != 0) {
      ++doubts;
      doubted.merge({i, doubt});
    }
  }

  void renumber(std::uint64_t first_of_batch) {
    if (failed.member != First::kNone) failed.member += first_of_batch;
    if (doubted.member != First::kNone) doubted.member += first_of_batch;
    if (suspects.count > 0)
      suspects = {suspects.count, suspects.first + first_of_batch, suspects.last + first_of_batch};
  }

  MACROSTEP_HOST_DEVICE void merge(const Tally& other) {
    for (int k = 0; k < kStatuses; ++k) members[k] += other.members[k];
    for (int k = 0; k < kernel::kCounters; ++k) work[k] += other.work[k];
    doubts += other.doubts;
    stiff += other.stiff;
    failed.merge(other.failed);
    doubted.merge(other.doubted);
    suspects.merge(other.suspects);
  }
};

}  // namespace macrostep
