#pragma once

#include "interval.hpp"
#include "vector.hpp"

namespace macrostep::kernel {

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

  // Where `is_cut`, the path holds up to `position + remainder` only. The remainder is under the
  // spacing of floats at the position, and may be negative.
  Mask is_cut;
  Real position;
  Real remainder;
  // By level. The search may also give up, with levels that `blocks` it but no `side`.
  Vector<kCount> blocks;  // 1 for those that made the cut
  Vector<kCount> side;    // +1 or -1 for those that leave, by which wall
  Vector<kCount> level;   // at the position
  Vector<kCount> depth;   // the farthest that it was seen inside its cell

  template <class Path>
  MACROSTEP_INLINE void run(const Path& path, Real from, Real to, Mask active) {
    is_cut = Mask{};
    position = from;
    remainder = real(0);
    blocks = side = level = depth = Vector<kCount>::of([](int) { return real(0); });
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

  // Distances from the position.
  struct Outlook {
    Real safe;     // no level leaves before
    Real certain;  // one would have left by then, if it kept to its slopes
    Mask leaves;   // at once
    Real soonest;  // the least of `when`
    Vector<kCount> when;
    Vector<kCount> side;
  };

  template <class Path>
  MACROSTEP_INLINE Outlook look(const Path& path, Real end, Real resolution, Mask active,
                                bool is_first) {
    Interval bounds[2][kCount];
    Interval slope[kCount];
    MACROSTEP_NO_UNROLL
    for (int pass = 0; pass < 2; ++pass)
      path.enclose(position, pass == 0 ? position : end, bounds[pass], slope);

    const Real never = real(infinity());
    Outlook outlook{never, never, Mask{}, never};
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) {
      const Real at = bounds[0][k].low;
      const Interval range = bounds[1][k];
      // Rounding or drift may leave the start outside. That is no crossing until it goes further.
      if (is_first) walls_[k] = {smaller(at, cell[k].low), larger(at, cell[k].high)};
      const Interval walls = walls_[k];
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
      const Real gap = select(rises, cell[k].high - at, at - cell[k].low);
      const Mask approaches = (may_leave | is_outside) & is_smooth & (slowest > real(0));
      const Real certain = select(approaches, larger(gap / slowest, -resolution), never);
      const Mask leaves = is_outside | (certain <= resolution);

      // A level that leaves comes before any that only blocks the way.
      outlook.when[k] = select(leaves, smaller(certain, select(is_outside, real(0), never)),
                               safe + real(2) * resolution);
      outlook.side[k] = select(leaves, select(rises, real(1), real(-1)), real(0));
      outlook.soonest = smaller(outlook.when[k], outlook.soonest);
      outlook.safe = smaller(safe, outlook.safe);
      outlook.certain = smaller(certain, outlook.certain);
      outlook.leaves = outlook.leaves | leaves;
      const Real inside = smaller(cell[k].high - at, at - cell[k].low);
      depth[k] = select(active, larger(inside, depth[k]), depth[k]);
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
      blocks[k] = select(is_first, real(1), blocks[k]);
      side[k] = select(is_first, outlook.side[k], side[k]);
    }
  }

  Interval walls_[kCount];
};

}  // namespace macrostep::kernel
