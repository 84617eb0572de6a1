#pragma once

#include "tally.hpp"

// The entry of a GPU kernel; the generated source defines Integrator before it.
namespace macrostep::kernel {

// A member between two launches: the words of its integrator, strided to coalesce.
class Checkpoint {
 public:
  MACROSTEP_INLINE Checkpoint(const Launch& launch, const Slice& slice, Index member)
      : words_(slice.checkpoint + member), stride_(launch.count) {}

  // Backwards, or the compiler holds the addresses of `restore` in registers for the whole launch.
  MACROSTEP_INLINE void save(const Integrator& integrator) const {
    unsigned long long* at = words_ + kWords * stride_;
    MACROSTEP_EACH
    for (int i = kWords - 1; i >= 0; --i) {
      unsigned long long word;
      memcpy(&word, reinterpret_cast<const char*>(&integrator) + i * sizeof word, sizeof word);
      at -= stride_;
      *at = word;
    }
  }

  MACROSTEP_INLINE void restore(Integrator& integrator) const {
    MACROSTEP_EACH
    for (int i = 0; i < kWords; ++i) {
      const unsigned long long word = words_[i * stride_];
      memcpy(reinterpret_cast<char*>(&integrator) + i * sizeof word, &word, sizeof word);
    }
  }

 private:
  static constexpr int kWords = sizeof(Integrator) / sizeof(unsigned long long);
  static_assert(kWords <= MACROSTEP_CHECKPOINT_WORDS && alignof(Integrator) == 8);

  unsigned long long* words_;
  Index stride_;
};

}  // namespace macrostep::kernel

// A thread per member, for at most `slice.budget` right-hand sides.
extern "C" __global__ void macrostep_integrate(const macrostep::kernel::Launch launch,
                                               const macrostep::kernel::Slice slice) {
  using namespace macrostep::kernel;
  const Index thread = Index{blockIdx.x} * blockDim.x + threadIdx.x;
  if (thread >= taken_count(launch)) return;
  const Index member = taken(launch, thread);
  if (slice.resumes != 0 && launch.status[member] != kPending) return;

  if constexpr (kWorkspaceWords > 0) workspace::open(slice.workspace, thread, slice.resumes != 0);
  Integrator integrator{};
  if constexpr (kWorkspaceWords > 0) workspace::end_resuming();
  if (slice.resumes != 0) {
    Checkpoint(launch, slice, member).restore(integrator);
  } else if (!integrator.admit(launch, 0, member)) {
    return;
  }

  for (auto budget = static_cast<int>(slice.budget); budget > 0;) {
    budget -= static_cast<int>(integrator.advance(launch, budget, [](int /*lane*/) {}));
    if (!integrator.is_busy()) return;
  }
  integrator.prepare_checkpoint();
  // Reading the member anew keeps its addresses out of the loop's registers.
  Checkpoint(launch, slice, taken(launch, thread)).save(integrator);
  launch.status[taken(launch, thread)] = kPending;
}

// Each of `count` threads counts every count-th member, and the host merges their tallies.
extern "C" __global__ void macrostep_tally(const macrostep::kernel::Launch launch,
                                           macrostep::kernel::Tally* tallies, int count) {
  using namespace macrostep::kernel;
  const Index thread = Index{blockIdx.x} * blockDim.x + threadIdx.x;
  if (thread >= count) return;
  Tally tally;
  for (Index member = thread; member < launch.count; member += count)
    tally.add(launch.status, launch.work, launch.count, member);
  tallies[thread] = tally;
}
