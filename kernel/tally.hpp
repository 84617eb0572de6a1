#pragma once

#include "launch.hpp"

namespace macrostep::kernel {

using Count = unsigned long;

constexpr bool is_success(unsigned char status) { return status == kOk || status == kStopped; }

// How members ended, and the work that they took.
struct Tally {
  static constexpr int kStatuses = kEndlessEvents + 1;

  // The first member of some kind, with its note from the kernel.
  struct First {
    static constexpr Count kNone = ~Count{0};

    Count member = kNone;  // counted within the batch, until `renumber`
    Count note = 0;
    unsigned char status = kPending;

    constexpr void merge(const First& other) {
      if (other.member < member) *this = other;
    }
  };

  Count members[kStatuses] = {};
  Count work[kCounters] = {};
  Count marked = 0;  // members that have succeeded with a note kDoubt
  Count stiff = 0;   // members that the second of two methods took
  First failed;

  // Counts member `i` of a batch of `count`.
  constexpr void add(const unsigned char* status, const unsigned long long* words, Count count,
                     Count i) {
    // Not by an index, which would put a GPU thread's tally in local memory.
    for (int k = 0; k < kStatuses; ++k)
      members[k] += (status[i] < kStatuses ? status[i] : 0) == k ? 1 : 0;
    for (int k = 0; k < kCounters; ++k) work[k] += words[k * count + i];
    if (!is_success(status[i])) {
      failed.merge({i, words[kElapsed * count + i], status[i]});
    } else if (words[kDoubt * count + i] != 0) {
      ++marked;
    }
  }

  constexpr void renumber(Count first_of_batch) {
    if (failed.member != First::kNone) failed.member += first_of_batch;
  }

  constexpr void merge(const Tally& other) {
    for (int k = 0; k < kStatuses; ++k) members[k] += other.members[k];
    for (int k = 0; k < kCounters; ++k) work[k] += other.work[k];
    marked += other.marked;
    stiff += other.stiff;
    failed.merge(other.failed);
  }
};

}  // namespace macrostep::kernel
