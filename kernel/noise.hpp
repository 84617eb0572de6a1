#pragma once

#include "functions.hpp"
#include "launch.hpp"
#include "vector.hpp"

// Studies rely on their seeds: the counter's layout and the transform must not change.
namespace macrostep::kernel {

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): a bijection of the four words for each key.
// Only the low 32 bits of each count.
MACROSTEP_INLINE void philox(Bits (&words)[4], unsigned long long key) {
  constexpr unsigned kFirst = 0xD2511F53U;
  constexpr unsigned kSecond = 0xCD9E8D57U;
  Bits low = word(static_cast<Word>(key));
  Bits high = word(static_cast<Word>(key >> 32U));
  MACROSTEP_UNROLL
  for (int round = 0; round < 10; ++round) {
    const Bits first = words[0];
    const Bits second = words[2];
    words[0] = high_product(second, kSecond) ^ words[1] ^ low;
    words[1] = low_product(second, kSecond);
    words[2] = high_product(first, kFirst) ^ words[3] ^ high;
    words[3] = low_product(first, kFirst);
    low = low + word(0x9E3779B9U);
    high = high + word(0xBB67AE85U);
  }
}

// (w + 1/2)/2^32, for the low 32 bits w. A whole number in the last bits of a float adds to it.
MACROSTEP_INLINE Real uniform_of(Bits bits) {
  const Real whole = real(sizeof(Scalar) == 8 ? 0x1p52 : 0x1p23);
  const auto number = [&](Bits part) { return from_bits(to_bits(whole) | part) - whole; };
  if constexpr (sizeof(Scalar) == 8)
    return (number(bits & word(0xFFFFFFFFU)) + real(0.5)) * real(0x1p-32);
  return number(bits >> word(16)) * real(0x1p-16) +
         (number(bits & word(0xFFFFU)) + real(0.5)) * real(0x1p-32);
}

// Four more standard normals for each noisy state, for the path within a step.
template <class Model>
struct Dice {
  typename Model::State normal[4];

  MACROSTEP_INLINE void assign_where(Mask where, const Dice& other) {
    MACROSTEP_UNROLL
    for (int n = 0; n < 4; ++n) normal[n].assign_where(where, other.normal[n]);
  }
};

// A standard normal for each noisy state and step. Philox turns the counter (step/4, member), under
// the state's key, into four uniforms, and Box and Muller's transform those into the draws of four
// steps in a row.
template <class Model>
class Draws {
 public:
  using State = typename Model::State;

  static constexpr bool kIsWatched = Model::kEvents + Model::kFeatures > 0;

  // The factors of the Wiener increments in the last step, as its scheme has noted them.
  IfUsed<kIsWatched, State> amplitudes;

  // For each busy lane, before `next`. `member` counts within the launch.
  MACROSTEP_INLINE void seek(const Launch& launch, int lane, Index member, Index step) {
    keys_ = launch.noise_keys;
    put(0, lane, step / kBlock);
    put(2, lane, launch.first + member);
    set(place_, lane, static_cast<Scalar>(static_cast<int>(step % kBlock)));
  }

  // The draws of a step; 0 for the states with no noise.
  MACROSTEP_INLINE State next() {
    const Mask is_spent = place_ == real(kBlock);
    if (!is_filled_ || any(is_spent)) {
      for_each_lane(is_spent, [&](int lane) {
        if (static_cast<unsigned>(++counter_[0][lane]) == 0) ++counter_[1][lane];
      });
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

  // For the last step; 0 unless a level or a curve reads the state, or with kForAll. No run has
  // 2^40 steps, so the counter has bits to spare for the place in the block and for `serial`.
  template <bool kForAll>
  MACROSTEP_OUTLINE Dice<Model> dice(Real serial) const {
    const auto last_bits = [](Real whole, Word mask) {
      return to_bits(whole + real(sizeof(Scalar) == 8 ? 0x1p52 : 0x1p23)) & word(mask);
    };
    const Bits spare =
        (last_bits(place_, 7) << word(8)) | (last_bits(serial, 0x1FFFFF) << word(11));
    Dice<Model> dice{};
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      if (kForAll ? Model::is_noisy(i) : Model::is_bridged(i)) draw(i, spare, dice.normal);
    }
    return dice;
  }

 private:
  static constexpr int kBlock = 4;

  MACROSTEP_INLINE void draw(int i, Bits spare, State (&normal)[kBlock]) const {
    Bits words[] = {load_lanes(counter_[0]), load_lanes(counter_[1]) | spare,
                    load_lanes(counter_[2]), load_lanes(counter_[3])};
    philox(words, keys_[i]);
    MACROSTEP_UNROLL
    for (int k = 0; k < kBlock; k += 2) {
      const Real radius = sqrt(real(-2) * log(uniform_of(words[k])));
      const Real angle = real(6.283185307179586) * uniform_of(words[k + 1]);
      normal[k][i] = radius * cos(angle);
      normal[k + 1][i] = radius * sin(angle);
    }
  }

  // A lane whose block has not changed gets the same numbers again.
  MACROSTEP_INLINE void fill() {
    is_filled_ = true;
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      if (Model::is_noisy(i)) draw(i, word(0), normal_);
    }
  }

  MACROSTEP_INLINE void put(int first_word, int lane, Index value) {
    counter_[first_word][lane] = static_cast<unsigned>(value);
    counter_[first_word + 1][lane] = static_cast<unsigned>(value >> 32);
  }

  const unsigned long long* keys_ = nullptr;
  Word counter_[4][kLanes] = {};
  Real place_ = real(-static_cast<Scalar>(infinity()));  // in the block; an idle lane's never ends
  bool is_filled_ = false;
  State normal_[kBlock];
};

}  // namespace macrostep::kernel
