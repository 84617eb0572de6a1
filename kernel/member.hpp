#pragma once

#include "functions.hpp"
#include "launch.hpp"
#include "vector.hpp"

// A member's way into a lane and out of it.
namespace macrostep::kernel {

// What `Model::set_up` finds beside the initial state. These are doubles in any precision, since
// they decide a whole number of steps.
struct StepSizes {
  double micro_dt;
  double macro_dt;
};

template <int kSize>
MACROSTEP_INLINE bool is_finite(const Vector<kSize>& u, int lane) {
  Scalar poison = 0;
  MACROSTEP_EACH
  for (int i = 0; i < kSize; ++i) poison += get(u[i], lane) - get(u[i], lane);
  return poison == 0;
}

// Writes one member's results.
class Record {
 public:
  MACROSTEP_INLINE void open(Index member) {
    member_ = member;
    saved_ = 0;
  }

  MACROSTEP_INLINE Index member() const { return member_; }
  MACROSTEP_INLINE int saved() const { return saved_; }
  MACROSTEP_INLINE bool is_complete(const Launch& launch) const { return saved_ == launch.saves; }

  template <int kSize>
  MACROSTEP_INLINE void save(const Launch& launch, const Vector<kSize>& u, int lane) {
    double* row = launch.values + Index{saved_++} * kSize * launch.count + member_;
    // Adding 0 clears the sign of a zero, which an idle step beside another member may flip.
    MACROSTEP_EACH
    for (int i = 0; i < kSize; ++i) row[i * launch.count] = get(u[i], lane) + Scalar{0};
  }

  MACROSTEP_INLINE void count(const Launch& launch, int counter, unsigned long long n) const {
    launch.work[counter * launch.count + member_] = n;
  }

  MACROSTEP_INLINE void note(const Launch& launch, Index doubt, double elapsed) const {
    count(launch, kDoubt, doubt);
    count(launch, kElapsed, bits_of(elapsed));
  }

  MACROSTEP_INLINE void close(const Launch& launch, int states, Outcome outcome) const {
    MACROSTEP_NO_UNROLL
    for (Index row = Index{saved_} * states; row < Index{launch.saves} * states; ++row) {
      launch.values[row * launch.count + member_] = not_a_number();
    }
    launch.status[member_] = outcome;
  }

 private:
  Index member_;
  int saved_;
};

}  // namespace macrostep::kernel
