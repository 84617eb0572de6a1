#pragma once

#include "functions.hpp"
#include "launch.hpp"
#include "vector.hpp"

// Studies rely on their seeds: the counter's layout and the transform must not change.
namespace macrostep::kernel {

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): a bijection of the four words for each key.
MACROSTEP_INLINE void philox(unsigned (&words)[4], unsigned long long key) {
  auto low = static_cast<unsigned>(key);
  auto high = static_cast<unsigned>(key >> 32U);
  MACROSTEP_UNROLL
  for (int round = 0; round < 10; ++round) {
    const unsigned long long first = 0xD2511F53ULL * words[0];
    const unsigned long long second = 0xCD9E8D57ULL * words[2];
    words[0] = static_cast<unsigned>(second >> 32U) ^ words[1] ^ low;
    words[1] = static_cast<unsigned>(second);
    words[2] = static_cast<unsigned>(first >> 32U) ^ words[3] ^ high;
    words[3] = static_cast<unsigned>(first);
    low += 0x9E3779B9U;
    high += 0xBB67AE85U;
  }
}

// A standard normal for each noisy state and step. Philox turns the counter (step/4, member), under
// the state's key, into four uniforms, and Box and Muller's transform those into the draws of four
// steps in a row.
template <class Model>
class Draws {
 public:
  using State = typename Model::State;

  // For each busy lane, before `next`. `member` counts within the launch.
  MACROSTEP_INLINE void seek(const Launch& launch, int lane, Index member, Index step) {
    keys_ = launch.noise_keys;
    member_[lane] = launch.first + member;
    block_[lane] = step / kBlock;
    set(place_, lane, static_cast<Scalar>(static_cast<int>(step % kBlock)));
  }

  // The draws of a step; 0 for the states with no noise.
  MACROSTEP_INLINE State next() {
    const Mask is_spent = place_ == real(kBlock);
    if (!is_filled_ || any(is_spent)) {
      for_each_lane(is_spent, [&](int lane) { ++block_[lane]; });
      place_ = select(is_spent, real(0), place_);
      fill();
    }
    const Real place = place_;
    place_ = place + real(1);
    return State::of([&](int i) {
      if (!Model::is_noisy(i)) return real(0);
      return select(place < real(2), select(place < real(1), normal_[0][i], normal_[1][i]),
                    select(place < real(3), normal_[2][i], normal_[3][i]));
    });
  }

 private:
  static constexpr int kBlock = 4;

  // A lane whose block has not changed gets the same numbers again.
  MACROSTEP_INLINE void fill() {
    is_filled_ = true;
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      if (!Model::is_noisy(i)) continue;
      Real uniform[kBlock] = {};
      for (int lane = 0; lane < kLanes; ++lane) {
        unsigned words[] = {low(block_[lane]), high(block_[lane]), low(member_[lane]),
                            high(member_[lane])};
        philox(words, keys_[i]);
        MACROSTEP_UNROLL
        for (int k = 0; k < kBlock; ++k) set(uniform[k], lane, static_cast<Scalar>(words[k]));
      }
      MACROSTEP_UNROLL
      for (int k = 0; k < kBlock; k += 2) {
        const Real radius = sqrt(real(-2) * log((uniform[k] + real(0.5)) * real(0x1p-32)));
        const Real angle = (uniform[k + 1] + real(0.5)) * real(0x1p-32 * 6.283185307179586);
        normal_[k][i] = radius * cos(angle);
        normal_[k + 1][i] = radius * sin(angle);
      }
    }
  }

  static MACROSTEP_INLINE unsigned low(Index x) { return static_cast<unsigned>(x); }
  static MACROSTEP_INLINE unsigned high(Index x) { return static_cast<unsigned>(x >> 32); }

  const unsigned long long* keys_ = nullptr;
  Index member_[kLanes] = {};
  Index block_[kLanes] = {};
  Real place_ = real(-static_cast<Scalar>(infinity()));  // in the block; an idle lane's never ends
  bool is_filled_ = false;
  State normal_[kBlock];
};

}  // namespace macrostep::kernel
