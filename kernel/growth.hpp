#pragma once

#include "launch.hpp"
#include "low_states.hpp"
#include "routh.hpp"

namespace macrostep::kernel {

// Finds growth that the error control cannot see.
//
// Errors grow at the rate of the Jacobian's rightmost eigenvalue. Where the solution itself changes
// that fast, as in chaos or a relaxation jump, the steps resolve the growth. Where it does not, the
// growing mode is under the tolerance: about an equilibrium, or beside a branch that the solution
// should have left. The errors of the steps then decide when it leaves, or whether it does.
template <class Model>
class GrowthWatch {
 public:
  using State = typename Model::State;

  // `may_rest`: whether a rest at the start counts, since the stepper may not resolve it.
  MACROSTEP_INLINE void start(Mask fresh, bool may_rest) {
    slope_.assign_where(fresh, Slopes{});
    e_folds_.assign_where(fresh, Sums{});
    if constexpr (Model::kHasNetwork)
      rested_ = select(fresh, real(may_rest ? 0 : -infinity()), rested_);
    is_doubtful_ = is_doubtful_ & !fresh;
    is_blind_ = is_blind_ & !fresh;
  }

  // At a switch or a jump.
  MACROSTEP_INLINE void see_break(Mask where) {
    int slopes = 0;
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      if (Model::feedback(i) == kAlone) slope_[slopes] = select(where, real(0), slope_[slopes]);
      if (Model::feedback(i) != kDamped) ++slopes;
    }
  }

  // `unit(i)` is the error that a step may have left in state i, and `errs(i)` whether it has any.
  template <class Unit, class Errs>
  MACROSTEP_INLINE void see(const Launch& launch, const Model& f, const Taken<State>& step,
                            Real last_h, Mask accepted, Unit unit, Errs errs) {
    accepted = accepted & (step.h > real(0));
    const Sight sight{
        real(2) * rough_reciprocal(step.h + last_h), rough_reciprocal(real(launch.span)),
        smaller(real(kQuietUnits), real(kQuietShare) * rough_reciprocal(real(launch.rtol)))};
    const Real per_h = real(1) / step.h;
    Motion of_blocks[kBlocks > 0 ? kBlocks : 1] = {};
    Motion of_network{};
    int slopes = 0;
    int sums = kBlocks;
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      const int kind = Model::feedback(i);
      if (kind == kDamped) continue;
      const Real before = slope_[slopes];
      const Real slope = (step.to[i] - step.from[i]) * per_h;
      slope_[slopes++] = select(accepted, slope, before);
      if (kBlocks > 0 && kind >= kFirstBlock) {
        of_blocks[kind - kFirstBlock].include(before, slope, unit(i));
        continue;
      }
      if (kind == kInNetwork) of_network.include(before, slope, unit(i));
      Unseen unseen{static_cast<Mask>(accepted & (step.self_rate[i] > sight.least_rate)), real(0)};
      if (any(unseen.is_any)) {
        Motion own{};
        own.include(before, slope, unit(i));
        unseen =
            by_self_rate(sight, own, step.self_rate[i], unseen.is_any & errs(i), kind == kAlone);
      }
      add(e_folds_[sums++], accepted, unseen, step.h, kind == kAlone);
    }
    if constexpr (Model::kHasNetwork) see_network(sight, of_network, step, accepted);
    if constexpr (kBlocks > 0) {
      const State counts = State::of([&](int i) { return ones(errs(i)); });
      see_blocks(f.characteristic(step.t, step.to, counts), sight, of_blocks, step.h, accepted);
    }
  }

  // The member's note kDoubt.
  MACROSTEP_INLINE Index doubt(int lane) const {
    if (get(ones(is_blind_), lane) > 0) return kBlind;
    return get(ones(is_doubtful_), lane) > 0 ? kSuspect : 0;
  }

 private:
  static constexpr int kBlocks = Model::kBlocks;
  using Slopes = Vector<Model::kUndamped>;
  using Sums = Vector<kBlocks + Model::kSelfRated>;

  // Motion of fewer tolerances than this is quiet. Growth by kDoubtfulGrowth within it has started
  // from about 1e3 tolerances or fewer, and so may be off by more than 1e-3 ever after.
  static constexpr Scalar kQuietUnits = 1e4;
  // But at a loose rtol, a motion of this share of a state's size is in plain sight.
  static constexpr Scalar kQuietShare = 1e-2;
  // Differences of steps measure the solution's own rate only roughly.
  static constexpr Scalar kRateMargin = 1.5;
  // In e-folds. The second takes the tightest rtol, 1e-12, to the size of the state.
  static constexpr Scalar kDoubtfulGrowth = 2;
  static constexpr Scalar kBlindGrowth = 27;
  // Growth that may well be the motion's own is doubtful from 6 e-folds, which take the default
  // rtol to nearly 1e-3.
  static constexpr Scalar kWeightInMotion = 1.0 / 3;
  // Of quiet motion: about kDoubtfulGrowth under it.
  static constexpr Scalar kRestShare = 0.1;
  // Of the time so far. A few short steps, or a turning point, are no rest.
  static constexpr Scalar kLastingRest = 1e-2;
  // Of speed, since the rest. Steps that only grow longer give none.
  static constexpr Scalar kWakingGain = 3;
  // Of speed, in one step. The error control lets no growth that it sees be this fast.
  static constexpr Scalar kSuddenGain = 1e3;

  // Of some states over the last two steps, in tolerances per unit of time.
  struct Motion {
    Real before;
    Real now;
    Real change;

    MACROSTEP_INLINE void include(Real slope_before, Real slope, Real unit) {
      const Real weight = rough_reciprocal(unit);
      before = larger(abs(slope_before) * weight, before);
      now = larger(abs(slope) * weight, now);
      change = larger(abs(slope - slope_before) * weight, change);
    }
  };

  struct Sight {
    Real per_time;    // between the middles of the last two steps
    Real least_rate;  // that makes one e-fold in the whole span
    Real quiet;

    // A mode with the speed v and the acceleration a has the rate a/v and the size v*v/a.
    MACROSTEP_INLINE Mask is_moving(const Motion& motion) const {
      const Real fastest = larger(motion.before, motion.now);
      return fastest * fastest > quiet * motion.change * per_time;
    }

    // The fastest growth that the motion accounts for.
    MACROSTEP_INLINE Real seen_rate(const Motion& motion) const {
      const Real rate =
          motion.change * per_time * rough_reciprocal(smaller(motion.before, motion.now));
      return least_rate + select(is_moving(motion), real(kRateMargin) * rate, real(0));
    }

    // Growth counts for less where the acceleration has room for a large mode with its rate.
    MACROSTEP_INLINE Real weighed(const Motion& motion, Real rate) const {
      const Mask has_room = is_moving(motion) & (motion.change * per_time > quiet * rate * rate);
      return select(has_room, real(kWeightInMotion) * rate, rate);
    }
  };

  struct Unseen {
    Mask is_any;
    Real rate;
  };

  // A state that is a block by itself knows no chaos. So all growth counts that its speed does not
  // share, however it swings.
  static MACROSTEP_INLINE Unseen by_self_rate(const Sight& sight, const Motion& own, Real rate,
                                              Mask grows, bool is_alone) {
    if (!is_alone)
      return {static_cast<Mask>(grows & (rate > sight.seen_rate(own))), sight.weighed(own, rate)};
    // After a switch or a jump, which may well undo the growth, there is no speed to compare with.
    const Real shared = log(own.now / own.before) * sight.per_time;
    const Mask is_known = is_finite(shared);
    const Mask is_moving =
        (is_known & sight.is_moving(own)) | ((!is_known) & (own.now > sight.quiet * rate));
    return {static_cast<Mask>(grows & (is_known | !is_moving)),
            select(is_moving, real(kWeightInMotion) * (rate - shared), rate)};
  }

  template <class Coefficients>
  MACROSTEP_INLINE void see_blocks(const Coefficients& all, const Sight& sight,
                                   const Motion* motions, Real h, Mask accepted) {
    int first = 0;
    MACROSTEP_EACH
    for (int b = 0; b < kBlocks; ++b) {
      Monic<Model::kLargestBlock> own{Model::block_size(b), {}};
      MACROSTEP_EACH
      for (int k = 0; k < Model::kLargestBlock; ++k)
        own.c[k] = k < own.degree ? all[first + own.degree - 1 - k] : real(0);
      first += own.degree;
      const Real seen = sight.seen_rate(motions[b]);
      Unseen unseen{static_cast<Mask>(accepted & own.has_root_above(seen)), real(0)};
      if (any(unseen.is_any)) unseen.rate = sight.weighed(motions[b], rightmost_root(own, seen));
      add(e_folds_[b], accepted, unseen, h, true);
    }
  }

  // Where no eigenvalue is at hand, growth shows when it has happened: the states came to rest, and
  // then gathered speed. A switch or an event that sets them going does so at once.
  MACROSTEP_INLINE void see_network(const Sight& sight, const Motion& all, const Taken<State>& step,
                                    Mask accepted) {
    const Real h = step.h;
    const Real rest = real(kRestShare) * sight.quiet;
    const Mask rests =
        (all.now * h < rest) & (all.now * all.now <= rest * all.change * sight.per_time);
    const Mask moves = all.now * h > sight.quiet;
    const Mask is_sudden = all.now > real(kSuddenGain) * all.before;
    const Mask has_woken = (rested_ > real(kLastingRest) * step.elapsed) &
                           (all.now > real(kWakingGain) * resting_speed_);
    resting_speed_ = select(accepted & rests, all.now, resting_speed_);
    is_doubtful_ = is_doubtful_ | (accepted & has_woken & moves & !is_sudden);
    rested_ = select(accepted & moves, real(0), select(accepted & rests, rested_ + h, rested_));
  }

  // Noise may hide the growth for a step, so the sum fades and is not cleared.
  MACROSTEP_INLINE void add(Real& sum, Mask accepted, const Unseen& unseen, Real h,
                            bool is_eigenvalue) {
    const Real faded = select(accepted & (sum > real(kEpsilon)), real(0.5) * sum, sum);
    sum = select(unseen.is_any, larger(sum + unseen.rate * h, real(0)), faded);
    is_doubtful_ = is_doubtful_ | (sum > real(kDoubtfulGrowth));
    if (is_eigenvalue) is_blind_ = is_blind_ | (sum > real(kBlindGrowth));
  }

  Slopes slope_;  // the mean over the last step
  Sums e_folds_;  // of unseen growth in a row: by block, and then by state in none
  IfUsed<Model::kHasNetwork, Real> rested_;  // the time, since the network last moved
  IfUsed<Model::kHasNetwork, Real> resting_speed_;
  Mask is_doubtful_;
  Mask is_blind_;
};

}  // namespace macrostep::kernel
