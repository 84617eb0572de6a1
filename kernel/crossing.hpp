#pragma once

#include "interval.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

// How a level leaves its cell; 0 if it does not.
constexpr Scalar kAtWall = 1;
constexpr Scalar kAtDisarmedWall = 2;
constexpr Scalar kByJump = 3;

// Of its band, how far inside a level must come to arm a wall after a bounce: a thousandth of its
// tolerance. A ball that hops less than that has come to rest.
constexpr Scalar kArmingDepth = 0.25e-3;

// A cell whose upper wall stands back by a band above 0, or its lower wall by one below.
MACROSTEP_INLINE Interval with_band(Interval cell, Real band) {
  return {cell.low + smaller(band, real(0)), cell.high + larger(band, real(0))};
}

// Finds where the first of kCount levels leaves its cell, however briefly, along a path.
//
// A Path offers `enclose(from, to, level, slope)`, which bounds each level and its slope between
// two positions. The search marches forward by what it can prove: a window in which every level
// stays inside, or else the distance to a wall over the steepest slope. That is the interval Newton
// method, and converges as fast. Only where nothing can be proved down to rounding, as at a pole or
// along a wall, does it sample, with strides that double.
template <int kCount>
class CrossingSearch {
 public:
  // A cell with an end of NaN is not watched.
  Interval cell[kCount];
  // By level, as in arming.hpp: the band of a disarmed wall, which becomes 0 if the level arms
  // it at the start; and how far both walls stand back.
  Vector<kCount> band;
  Vector<kCount> margin;
  Mask needs_depth[kCount];  // to arm; for any other it is enough to head inwards

  // Where `is_cut`, the path holds up to `position + remainder` only. The remainder is under the
  // spacing of floats at the position, and may be negative.
  Mask is_cut;
  Real position;
  Real remainder;
  // By level. The search may also give up, with levels that have an `exit` but no `side`.
  Vector<kCount> exit;   // of those that made the cut
  Vector<kCount> side;   // +1 or -1 for those that leave, by which wall
  Vector<kCount> level;  // at the position

  template <class Path>
  MACROSTEP_INLINE void run(const Path& path, Real from, Real to, Mask active) {
    is_cut = Mask{};
    position = from;
    remainder = real(0);
    exit = side = level = Vector<kCount>::of([](int) { return real(0); });
    Real window = to - from;
    Real stride = real(0);
    MACROSTEP_NO_UNROLL
    for (int iteration = 0; any(active); ++iteration) {
      const Real resolution = real(kEpsilon) * (abs(position) + real(1e-4) * (to - from));
      const Real end = smaller(position + larger(window, real(4) * resolution), to);
      const Outlook outlook = look(path, end, resolution, active, iteration == 0);
      const Mask stops = active & (outlook.leaves | (real(iteration) == real(kMostIterations)));
      if (any(stops)) cut(outlook, stops);

      const Real width = end - position;
      const Mask is_clear = outlook.safe >= width;
      const Real least = larger(stride, resolution);
      const Mask samples = !is_clear & (width <= real(5) * least) & (outlook.safe < least);
      const Real advance = select(samples, least, larger(outlook.safe, real(0)));
      active = active & !stops & !(is_clear & (end >= to));
      position = select(active, select(is_clear, end, smaller(position + advance, end)), position);

      stride = select(samples, real(2) * least, real(0));
      const Real bracket = real(2) * (outlook.certain - outlook.safe);
      const Real narrower = larger(real(0.125) * width, real(2) * outlook.safe);
      window = smaller(smaller(bracket, narrower), real(0.5) * width);
      window = select(is_clear, real(4) * width, select(samples, stride, window));
    }
  }

 private:
  static constexpr int kMostIterations = 120;
  static constexpr Scalar kLookAround = 0.0625;  // of the first window
  // What the windows so far have shown of a level.
  static constexpr Scalar kAlwaysBounded = 0;
  static constexpr Scalar kOnceUnbounded = 1;
  static constexpr Scalar kJustUnbounded = 2;

  // Distances from the position.
  struct Outlook {
    Real safe;     // no level leaves before
    Real certain;  // one would have left by then, if it kept to its slopes
    Mask leaves;   // at once
    Real soonest;  // the least of `when`
    Vector<kCount> when;
    Vector<kCount> side;
    Vector<kCount> exit;
  };

  // Outside its cell, with both walls armed.
  MACROSTEP_INLINE Mask is_astray(int k, Real at) const {
    return (band[k] == real(0)) & ((at < cell[k].low) | (at > cell[k].high));
  }

  MACROSTEP_INLINE Mask is_any_astray(const Interval* points) const {
    Mask is_any{};
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) is_any = is_any | is_astray(k, points[k].low);
    return is_any;
  }

  template <class Path>
  MACROSTEP_INLINE Outlook look(const Path& path, Real end, Real resolution, Mask active,
                                bool is_first) {
    enum Pass { kHere, kAround, kAhead, kPasses };
    Interval bounds[kPasses][kCount];
    Interval slope[kCount];
    Vector<kCount> heading{};
    MACROSTEP_NO_UNROLL
    for (int pass = 0; pass < kPasses; ++pass) {
      if (pass == kAround && !(is_first && any(active & is_any_astray(bounds[kHere])))) continue;
      const Real around = pass == kAround ? real(kLookAround) * (end - position) : real(0);
      path.enclose(position - around, pass == kAhead ? end : position + around, bounds[pass],
                   slope);
      if (pass == kHere) heading.fill([&](int k) { return slope[k].low; });
    }

    const Real never = real(infinity());
    Outlook outlook{never, never, Mask{}, never};
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) {
      const Real at = bounds[kHere][k].low;
      const Interval range = bounds[kAhead][k];
      if (is_first) {
        // A cut for another level may have landed just past this one's jump.
        Mask is_past_jump = active & is_astray(k, at);
        if (any(is_past_jump)) is_past_jump = is_past_jump & !is_finite(bounds[kAround][k].width());
        first_[k] = select(is_past_jump, larger(cell[k].low, smaller(at, cell[k].high)), at);
        bounds_seen_[k] = select(is_past_jump, real(kJustUnbounded), real(kAlwaysBounded));
        band_[k] = band[k];
      }
      const Real inside = select(band_[k] > real(0), cell[k].high - at, at - cell[k].low);
      const Mask heads_in =
          (heading[k] * sign(finite_or_zero(band_[k])) < real(0)) & !needs_depth[k];
      const Mask arms = heads_in | (inside > real(kArmingDepth) * finite_or_zero(abs(band_[k])));
      first_[k] = select(active & arms & (band_[k] != real(0)), at, first_[k]);
      band_[k] = select(active & arms, real(0), band_[k]);
      if (is_first) band[k] = band_[k];
      const Interval own = with_band(cell[k], band_[k]) + Interval(-margin[k], margin[k]);
      // Rounding or drift may leave the start outside. That is no crossing until it goes further.
      const Interval walls{smaller(first_[k], own.low), larger(first_[k], own.high)};
      const Mask is_watched = cell[k].low <= cell[k].high;
      const Mask is_outside = is_watched & !walls.holds(at);
      const Mask may_rise = !(range.high <= walls.high);
      const Mask may_fall = !(range.low >= walls.low);
      const Real up = select(may_rise, time_to(walls.high - at, slope[k].high), never);
      const Real down = select(may_fall, time_to(at - walls.low, -slope[k].low), never);
      const Mask is_smooth = is_finite(range.width());
      const Mask may_leave = is_watched & (may_rise | may_fall);
      const Real safe = select(may_leave, select(is_smooth, smaller(up, down), real(0)), never);

      const Mask rises = (is_outside & (at > walls.high)) | (!is_outside & (up < down));
      const Real slowest = select(rises, slope[k].low, -slope[k].high);
      const Real gap = select(rises, own.high - at, at - own.low);
      const Mask approaches = (may_leave | is_outside) & is_smooth & (slowest > real(0));
      const Real certain = select(approaches, larger(gap / slowest, -resolution), never);
      const Mask leaves = is_outside | (certain <= resolution);

      // A level that leaves comes before any that only blocks the way.
      outlook.when[k] = select(leaves, smaller(certain, select(is_outside, real(0), never)),
                               safe + real(2) * resolution);
      outlook.side[k] = select(leaves, select(rises, real(1), real(-1)), real(0));
      // Rounding may hide a jump between two windows, but then the level leaves against its slope.
      const Mask is_against = select(rises, slope[k].high, -slope[k].low) < real(0);
      const Real bounds_seen = bounds_seen_[k];
      const Mask has_jumped = is_outside & ((bounds_seen == real(kJustUnbounded)) |
                                            ((bounds_seen == real(kOnceUnbounded)) & is_against));
      bounds_seen_[k] =
          select(is_smooth, smaller(bounds_seen, real(kOnceUnbounded)), real(kJustUnbounded));
      const Mask is_disarmed = outlook.side[k] * band_[k] > real(0);
      // A search that gives up beside a pole does not run along its wall.
      const Mask is_at_pole = !leaves & (bounds_seen_[k] != real(kAlwaysBounded));
      outlook.exit[k] = select(has_jumped | is_at_pole, real(kByJump),
                               select(is_disarmed, real(kAtDisarmedWall), real(kAtWall)));
      outlook.soonest = smaller(outlook.when[k], outlook.soonest);
      outlook.safe = smaller(safe, outlook.safe);
      outlook.certain = smaller(certain, outlook.certain);
      outlook.leaves = outlook.leaves | leaves;
      level[k] = select(active, at, level[k]);
    }
    return outlook;
  }

  static MACROSTEP_INLINE Real time_to(Real gap, Real speed) {
    return select(speed <= real(0), real(infinity()), larger(gap / speed, real(0)));
  }

  MACROSTEP_INLINE void cut(const Outlook& outlook, Mask stops) {
    is_cut = is_cut | stops;
    remainder = select(stops & outlook.leaves, outlook.soonest, remainder);
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) {
      const Mask is_first = stops & (outlook.when[k] <= outlook.soonest);
      exit[k] = select(is_first, outlook.exit[k], exit[k]);
      side[k] = select(is_first, outlook.side[k], side[k]);
    }
  }

  Vector<kCount> first_;  // the level at the start, or where it armed a wall
  Vector<kCount> band_;   // at the position
  Vector<kCount> bounds_seen_;
};

}  // namespace macrostep::kernel
