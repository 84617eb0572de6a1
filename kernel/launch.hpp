#pragma once

// The contract between the host and a compiled kernel. Like all of kernel/, it uses no standard
// header: NVRTC has none, and they would slow every run-time compile.
namespace macrostep::kernel {

using Index = long long;

// The codes of macrostep::Status.
enum Outcome : unsigned char {
  kPending,
  kOk,
  kNonfinite,
  kMaxSteps,
  kStepUnderflow,
  kInvalid,
  kStopped,
  kEndlessEvents
};

// What is counted for each member. A stiff step is one that stability, not accuracy, kept short.
enum Counter { kSteps, kRejections, kEvaluations, kStiffSteps, kCounters };

// What is noted of each member, after its counters. kElapsed has the bits of the double that is the
// time it ran for, or 0 if that is not known. kDoubt is 0 if the solver vouches for it, or else:
//   kSuspect     errors within the tolerance may have grown to matter. A tighter solve may have the
//                mark too and yet be right, so two that agree settle it.
//   kBlind       rounding may decide the result, and two solves may then agree on a wrong one. Only
//                a solve without this mark settles it, which float64 may give.
//   1 + a state  the same, because that state sank too low to be resolved.
enum Note { kDoubt = kCounters, kElapsed, kWorkWords };
constexpr unsigned kSuspect = 1U << 23U;
constexpr unsigned kBlind = kSuspect + 1;

// Where a state's rate of growth comes from; host/field/feedback.hpp explains these. A state in
// block b has kFirstBlock + b.
enum FeedbackKind { kDamped, kAlone, kInNetwork, kFirstBlock };

// What a feature takes of an expression in its window. From `count` on, that is a condition.
enum class Statistic {
  max,
  min,
  argmax,
  argmin,
  integral,
  mean,
  final,
  count,
  period,
  first,
  last,
  min_gap,
  max_gap
};

// A fixed step has no tolerance, and this stands for it where an output or a feature needs one.
constexpr double fixed_step_rtol(int scalar_bytes) { return scalar_bytes == 8 ? 1e-10 : 1e-6; }

// Times that differ by rounding alone, as 0.3 and 3*0.1, are one instant.
constexpr double kSameInstant = 0x1p-47;

// The host weighs the methods by this.
constexpr int kRosenbrockStages = 8;

// A number that the host has also split into two floats, so that a float32 step converts nothing.
struct Number {
  double exact;
  float high;
  float low;

  static constexpr Number of(double x) {
    const auto high = static_cast<float>(x);
    return {x, high, static_cast<float>(x - high)};
  }
};

// One batch of members. The member is the last index of every array, so GPU accesses coalesce.
struct Launch {
  Index first;  // in the ensemble
  Index count;
  const double* varied;    // [name][member]
  const unsigned* chosen;  // if not null, the `chosen_count` members that this kernel takes
  Index chosen_count;

  const double* shared;        // the numbers that all members share
  const void* shared_scalars;  // the same in the run's precision
  const void* method_scalars;  // in the run's precision: the weights, or the given atols
  const Number* times;         // the stops: the saved times, and the end if that comes later
  const Number* elapsed;       // the same, less `start`
  const Number* windows;       // [window][from less `start`, to less `start`, to]
  const int* columns;          // by state and then by output: its place among those kept, or -1
  const int* tables;           // the indices that the model's loops read
  const unsigned long long* noise_keys;  // by state
  Number start;
  Number span;  // the last of `elapsed`
  Number rtol;
  Number max_dt;
  Number max_steps;  // for a fixed step, of right-hand sides
  int stops;
  int saves;
  int kept;
  int micro_steps;
  int hands_over;  // whether a member that turns out stiff ends, as kMaxSteps

  void* values;              // as Stored: [time][kept][member], and then [feature][member]
  unsigned char* status;     // [member]
  unsigned long long* work;  // [counter or note][member]
};

// How many members a kernel takes, and which is the k-th.
constexpr Index taken_count(const Launch& launch) {
  return launch.chosen == nullptr ? launch.count : launch.chosen_count;
}
constexpr Index taken(const Launch& launch, Index k) {
  return launch.chosen == nullptr ? k : launch.chosen[k];
}

constexpr int kWarp = 32;
// A block lasts as long as its slowest member, so smaller ones leave less of the device idle.
constexpr int kLargestBlock = 256;

// Lets the host split a batch into GPU launches of bounded length. A member that outlasts one is
// left as kPending.
struct Slice {
  Index budget;                    // right-hand sides per member in this launch
  unsigned long long* checkpoint;  // [word][member]
  void* workspace;                 // [warp][word][lane], if the kernel has one
  int resumes;
};

}  // namespace macrostep::kernel
