#pragma once

#include "crossing.hpp"
#include "dense_output.hpp"

namespace macrostep::kernel {

// Tells a level's crossing of a wall from the errors of the solution. A level's *band* is
// kBandTolerances times as far as the states' tolerances can move it. Each wall is in one state:
//
//   state     | the level leaves by it             | next
//   ----------+------------------------------------+-----------------------------------------------
//   armed     | on the wall, if `question` finds   | disarmed, once crossed; touched, if the
//             | the crossing real                  | crossing is not real
//   touched   | a band beyond the wall             | armed, at the next step
//   disarmed  | a band beyond where it came in     | armed, once the level heads inside; after a
//             |                                    | bounce, once it is kArmingDepth inside
//
// A crossing is real if the step ends over a band beyond the wall, if it is far steeper than the
// errors of the dense output can be, or if the equations drive the level out wherever within their
// tolerances the states may be. So a threshold that is only
// approached is never crossed. A level that came in by a jump, as of tan or 1/x, may be found on
// either side of that jump, and so its band has no end.
template <class Model>
class Arming {
 public:
  using State = typename Model::State;
  using Modes = Vector<Model::kSwitches>;

  // An accepted step's error may be a few times its estimate, and its dense output's more.
  static constexpr Scalar kBandTolerances = 4;
  // By Markov's inequality, a quartic that stays within a band is at most this steep over the step.
  static constexpr Scalar kSteepBands = 32;

  // By switch: how far a disarmed wall stands back. Above 0 for the upper wall, and 0 if armed.
  Modes bands;
  Mask has_bounced[Model::kSwitches > 0 ? Model::kSwitches : 1];

  MACROSTEP_INLINE void arm(int k, Mask where) { bands[k] = select(where, real(0), bands[k]); }

  // At the wall that the level is nearest to, or beyond.
  MACROSTEP_INLINE void disarm(int k, Mask where, Interval cell, Real level, Real tolerance,
                               bool is_bounce) {
    has_bounced[k] = is_bounce ? has_bounced[k] | where : has_bounced[k] & !where;
    const Real inside = smaller(cell.high - level, level - cell.low);
    const Real band = real(kBandTolerances) * tolerance + larger(-inside, real(0));
    const Real own = select(cell.high - level < level - cell.low, band, -band);
    bands[k] = select(where, select((cell.low < cell.high) & (own == own), own, real(0)), bands[k]);
  }

  // Whether the level came in over a band outside its cell, which no error explains.
  MACROSTEP_INLINE Mask has_strayed(int k, Real tolerance) const {
    return abs(bands[k]) > real(2.5 * kBandTolerances) * tolerance;
  }

  // Whether the equations move a level to that side beyond doubt.
  static MACROSTEP_INLINE Mask is_driven(Real side, Real rate, Real rate_tolerance) {
    return side * rate >= real(kBandTolerances) * rate_tolerance;
  }

  // Gives a margin to each traced level whose crossing, at theta of a step from t to t + h, is not
  // real. Returns the lanes that have one more, and so must be searched again.
  template <int kTraced, class Tolerance>
  static MACROSTEP_INLINE Mask question(CrossingSearch<kTraced>& search, const Model& f, Real t,
                                        Real h, Real theta,
                                        const DenseOutput<Model::kStates>& states,
                                        const Tolerance& tolerance) {
    const Real when = t + theta * h;
    const State there = states.at(theta);
    const State units = tolerance.units(states.start, there);
    const Modes tolerances = f.level_tolerances(when, there, units);
    const Modes relative = f.level_tolerances(
        when, there, State::of([&](int i) { return tolerance.rtol * abs(there[i]); }));
    const Modes last = f.levels(t + h, states.at(real(1)));
    const State pace = states.slope_at(theta);
    const Modes passing = f.level_rates(when, there, State::of([&](int i) { return pace[i] / h; }));
    Vector<kTraced> beyond;
    Vector<kTraced> doubt;  // the band, while the crossing is in question
    MACROSTEP_EACH
    for (int j = 0; j < kTraced; ++j) {
      const int k = Model::kTimed + j;
      const Interval cell = search.cell[j];
      beyond[j] = select(search.side[j] > real(0), last[k] - cell.high, cell.low - last[k]);
      // A level that starts on its surface, as t^5 does, has left it long before its atol. Only the
      // side to which the dense output first goes is then in doubt.
      const Real band = real(kBandTolerances) * tolerances[k];
      const Real from_surface =
          larger(real(kBandTolerances) * relative[k], smaller(band, real(-0.5) * beyond[j]));
      const Real own = select(cell.low == cell.high, from_surface, band);
      const Mask is_open = (search.exit[j] == real(kAtWall)) & (search.margin[j] == real(0));
      const Mask is_slight = (beyond[j] <= own) & (h * abs(passing[k]) <= real(kSteepBands) * band);
      doubt[j] = select(is_open & ((search.side[j] == real(0)) | is_slight), own, real(0));
    }
    // At the crossing, and then at the end: a tank that runs dry stops just beyond its wall.
    MACROSTEP_NO_UNROLL
    for (int at_end = 0; at_end < 2 && any(doubt.size() > real(0)); ++at_end) {
      const Real reach = at_end != 0 ? real(1) : theta;
      const State u = states.at(reach);
      const Modes rates = f.level_rates(t + reach * h, u, f(t + reach * h, u));
      const Modes unsure = f.rate_tolerances(t + reach * h, u, units);
      MACROSTEP_EACH
      for (int j = 0; j < kTraced; ++j) {
        const int k = Model::kTimed + j;
        const Mask counts =
            (search.side[j] != real(0)) & (at_end != 0 ? beyond[j] > real(0) : !Mask{});
        doubt[j] =
            select(counts & is_driven(search.side[j], rates[k], unsure[k]), real(0), doubt[j]);
      }
    }
    search.margin += real(1) * doubt;
    return doubt.size() > real(0);
  }
};

}  // namespace macrostep::kernel
