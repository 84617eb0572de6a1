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

  // The members noted as `kSuspect`.
  struct Suspects {
    Count count = 0;
    Count first = First::kNone;
    Count last = 0;

    constexpr void merge(const Suspects& other) {
      count += other.count;
      first = other.first < first ? other.first : first;
      last = other.last > last ? other.last : last;
    }
  };

  Count members[kStatuses] = {};
  Count work[kCounters] = {};
  Count doubts = 0;  // members that are ok, with a state that could not be resolved
  Count stiff = 0;   // members that the second of two methods took
  First failed;
  First doubted;
  Suspects suspects;

  // Counts member `i` of a batch of `count`.
  constexpr void add(const unsigned char* status, const unsigned long long* words, Count count,
                     Count i) {
    // Not by an index, which would put a GPU thread's tally in local memory.
    for (int k = 0; k < kStatuses; ++k)
      members[k] += (status[i] < kStatuses ? status[i] : 0) == k ? 1 : 0;
    for (int k = 0; k < kCounters; ++k) work[k] += words[k * count + i];
    if (!is_success(status[i])) {
      failed.merge({i, words[kElapsed * count + i], status[i]});
    } else if (const Count doubt = words[kDoubt * count + i]; doubt == kSuspect) {
      suspects.merge({1, i, i});
    } else if (doubt != 0) {
      ++doubts;
      doubted.merge({i, doubt});
    }
  }

  constexpr void renumber(Count first_of_batch) {
    if (failed.member != First::kNone) failed.member += first_of_batch;
    if (doubted.member != First::kNone) doubted.member += first_of_batch;
    if (suspects.count > 0)
      suspects = {suspects.count, suspects.first + first_of_batch, suspects.last + first_of_batch};
  }

  constexpr void merge(const Tally& other) {
    for (int k = 0; k < kStatuses; ++k) members[k] += other.members[k];
    for (int k = 0; k < kCounters; ++k) work[k] += other.work[k];
    doubts += other.doubts;
    stiff += other.stiff;
    failed.merge(other.failed);
    doubted.merge(other.doubted);
    suspects.merge(other.suspects);
  }
};

}  // namespace macrostep::kernel
