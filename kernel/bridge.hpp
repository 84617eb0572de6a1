#pragma once

#include "noise.hpp"

// Within an Euler-Maruyama step the coefficients are frozen, so given its ends the path is a
// Brownian bridge. To first order, so is any function of the states (Gobet, 2000).
namespace macrostep::kernel {

// A level's way to one wall of its cell.
struct Approach {
  Real side;  // +1 if the wall is above, or -1
  Real wall;  // NaN if the level is not watched

  // To the wall that is nearer to a path from `from` to `to`.
  static MACROSTEP_INLINE Approach in_cell(bool is_floor, Real mode, Real from, Real to) {
    const Mask rises = is_floor ? from + to > real(2) * mode + real(1)
                                : (mode < real(0)) | ((mode == real(0)) & (to > real(0)));
    return {select(rises, real(1), real(-1)), is_floor ? mode + ones(rises) : real(0) * mode};
  }

  // Negative beyond the wall.
  MACROSTEP_INLINE Real gap(Real level) const { return side * (wall - level); }
};

// A level between two points of a noisy path.
struct Bridge {
  Real gap;   // from a wall, at the start
  Real rest;  // the same at the end
  Real variance;
  Real normal[3];  // independent, and of that variance

  // Noise that is less than this many tolerances cannot be told from rounding.
  static constexpr Scalar kLeastSpread = 16;
  // A level is on its wall within this share of a step's spread, or within this many tolerances,
  // which is more than a disarmed wall stands back.
  static constexpr Scalar kNearInSpreads = 1e-3;
  static constexpr Scalar kNearInTolerances = 6;
  // Noise alone seldom moves a level by more spreads than this. Where drift does, the level crosses
  // once, as a spike does, and a graze in the step before or after would count that twice.
  static constexpr Scalar kDiffusiveSpreads = 3;

  static MACROSTEP_INLINE Mask is_rough(Real variance, Real tolerance) {
    return sqrt(variance) > real(kLeastSpread) * tolerance;
  }
  static MACROSTEP_INLINE Real nearness(Real variance, Real tolerance) {
    return larger(real(kNearInSpreads) * sqrt(variance), real(kNearInTolerances) * tolerance);
  }

  MACROSTEP_INLINE Mask is_diffusive() const {
    return (gap - rest) * (gap - rest) < real(kDiffusiveSpreads * kDiffusiveSpreads) * variance;
  }

  // How far beyond the wall its summit is. That is over m with the probability
  // exp(-2 (m + gap)(m + rest)/variance), and a sum of two squared normals is exponential.
  MACROSTEP_INLINE Real depth() const {
    return real(0.5) * (sqrt((gap - rest) * (gap - rest) + squares()) - gap - rest);
  }
  // About when that is, as a fraction of the bridge.
  MACROSTEP_INLINE Real summit() const {
    const Real climb = depth() + gap;
    return climb / larger(climb + depth() + rest, real(kLeastNormal));
  }

  MACROSTEP_INLINE Mask passes() const {
    return (rest < real(0)) | (is_diffusive() & (real(4) * gap * rest < squares()));
  }

  // When it first does. theta/(1 - theta) is inverse Gaussian, and is drawn as by Michael, Schucany
  // and Haas (1976). The angle of the first two normals serves as their uniform.
  MACROSTEP_INLINE Real passage() const {
    const Real a = larger(gap, real(0));
    const Real c = abs(rest);
    const Real product = real(2) * a * c;
    const Real q = normal[2] * normal[2];
    const Real w =
        larger(product + q + abs(normal[2]) * sqrt(q + real(2) * product), real(kLeastNormal));
    const Real angle = real(1.5707963267948966) * w / (w + product);
    const Mask is_early = abs(normal[1]) * cos(angle) <= abs(normal[0]) * sin(angle);
    return select(is_early | (a == real(0)), real(2) * a * a / (real(2) * a * a + w),
                  w / (w + real(2) * c * c));
  }

 private:
  MACROSTEP_INLINE Real squares() const { return normal[0] * normal[0] + normal[1] * normal[1]; }
};

// How the Wiener processes move kRows functions of the states: a sparse matrix, whose entries are
// those of the model's from kFirst on.
template <class Model, int kRows, int kFirst, int kEntries>
class Loadings {
 public:
  using State = typename Model::State;
  using Rows = Vector<kRows>;

  MACROSTEP_INLINE Loadings(const Vector<kEntries>& gradient, const State& amplitudes)
      : amplitudes_(amplitudes),
        at_(Vector<kEntries>::of([&](int j) { return gradient[j] * amplitudes[state(j)]; })),
        rates_(sum([&](int j) { return at_[j] * at_[j]; })) {}

  // Of a row's variance, in time.
  MACROSTEP_INLINE Real rate(int k) const { return rates_[k]; }

  // Rows that read the same noise get the same normals, and so pass their walls in order.
  MACROSTEP_INLINE void take(const Dice<Model>& dice) {
    MACROSTEP_UNROLL
    for (int n = 0; n < 3; ++n)
      normals_[n] = sum([&](int j) { return at_[j] * dice.normal[n][state(j)]; });
  }

  MACROSTEP_INLINE Bridge bridge(int k, Approach approach, Real from, Real to, Real length) const {
    const Real root = sqrt(length);
    return {approach.gap(from),
            approach.gap(to),
            rates_[k] * length,
            {root * normals_[0][k], root * normals_[1][k], root * normals_[2][k]}};
  }

  // The likeliest change of the states that raises a row by 1; none where `which` is no row.
  MACROSTEP_INLINE State lift(Real which) const {
    State change = State::of([](int) { return real(0); });
    MACROSTEP_EACH
    for (int j = 0; j < kEntries; ++j) {
      const Mask is_own = (which == real(row(j))) & (rates_[row(j)] > real(0));
      change[state(j)] =
          select(is_own, at_[j] * amplitudes_[state(j)] / rates_[row(j)], change[state(j)]);
    }
    return change;
  }

  // By state: not 0 if its noise moves one of the rows that are not 0.
  MACROSTEP_INLINE State sources(const Rows& rows) const {
    State marks = State::of([](int) { return real(0); });
    MACROSTEP_EACH
    for (int j = 0; j < kEntries; ++j)
      marks[state(j)] = marks[state(j)] + abs(at_[j]) * rows[row(j)];
    return marks;
  }

  // By row: not 0 if it has noise from a state that this changes.
  MACROSTEP_INLINE Rows ties(const State& change) const {
    return sum([&](int j) { return ones((at_[j] != real(0)) & (change[state(j)] != real(0))); });
  }

 private:
  static constexpr MACROSTEP_INLINE int row(int j) { return Model::noise_row(kFirst + j); }
  static constexpr MACROSTEP_INLINE int state(int j) { return Model::noise_state(kFirst + j); }

  template <class Term>
  static MACROSTEP_INLINE Rows sum(Term term) {
    Rows sums = Rows::of([](int) { return real(0); });
    MACROSTEP_EACH
    for (int j = 0; j < kEntries; ++j) sums[row(j)] = sums[row(j)] + term(j);
    return sums;
  }

  State amplitudes_;
  Vector<kEntries> at_;
  Rows rates_;
  Rows normals_[3];
};

}  // namespace macrostep::kernel
