#pragma once

#include "vector.hpp"

namespace macrostep::kernel {

// Kahan's compensated sum of the steps, in float32 only. Where one state needs short steps, the
// increments of another may be under its last digit, and it would stand still.
template <int kSize>
class Carry {
 public:
  using State = Vector<kSize>;
  static constexpr bool kIsNeeded = sizeof(Scalar) == 4;

  MACROSTEP_INLINE void clear(Mask where) {
    if constexpr (kIsNeeded) carry_.assign_where(where, State{});
  }

  // u + increment and the carry. `lost` receives what rounding drops of that.
  MACROSTEP_INLINE State add(const State& u, const State& increment, State& lost) const {
    return State::of([&](int i) {
      const Real whole = increment[i] + carry_[i];
      const Real sum = u[i] + whole;
      lost[i] = whole - (sum - u[i]);
      return sum;
    });
  }

  MACROSTEP_INLINE void keep(Mask accepted, const State& lost) {
    if constexpr (kIsNeeded) carry_.assign_where(accepted, lost);
  }

 private:
  IfUsed<kIsNeeded, State> carry_;
};

}  // namespace macrostep::kernel
