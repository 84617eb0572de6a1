#pragma once

#include "clock.hpp"
#include "launch.hpp"
#include "polynomial.hpp"

// What features keep of a curve, whose arcs they see in order. A curve of NaN makes them NaN.
namespace macrostep::kernel {

// The time that an arc covers.
struct Stretch {
  Clock step;  // the start of its step
  Real offset;
  Real length;

  MACROSTEP_INLINE Real roughly_at(Real x) const { return step.high + (offset + x * length); }
  MACROSTEP_INLINE Clock at(Real x) const {
    Clock clock = step;
    clock.add(offset + x * length);
    return clock;
  }
};

// A sum of many terms, which float32 needs compensated.
struct Sum {
  Clock total;

  MACROSTEP_INLINE void start(Mask where) { total.assign_where(where, Clock{}); }
  MACROSTEP_INLINE Real value() const { return total.high; }
  MACROSTEP_INLINE void add(Mask where, Real term) {
    Clock next{total.high + term, total.low};
    if constexpr (sizeof(Scalar) == 4) (next = total).add(term);
    total.assign_where(where, next);
  }
};

// The highest value, and the first time at which it is taken.
struct Peak {
  Real height;
  Real elapsed;

  MACROSTEP_INLINE void start(Mask where) {
    height = select(where, real(-infinity()), height);
    elapsed = select(where, real(not_a_number()), elapsed);
  }

  MACROSTEP_INLINE void see(Real value, Real when, Mask where) {
    const Mask is_higher = where & (value > height);
    height = select(is_higher, value, height);
    elapsed = select(is_higher, when, elapsed);
  }

  template <bool kIsTimed, int kDegree>
  MACROSTEP_INLINE void see(const Arc<kDegree>& arc, bool is_reversed, const Stretch& time,
                            Mask where) {
    const Real top = is_reversed ? -arc.range.low : arc.range.high;
    const Mask is_higher = where & !(top <= height) & (height == height);
    height = select(is_higher, top, height);
    if constexpr (kIsTimed) {
      const Real value = is_reversed ? -top : top;
      const Real x =
          select(arc.first == value, real(0), select(arc.at_turn == value, arc.turn, real(1)));
      elapsed = select(is_higher, time.roughly_at(x), elapsed);
    }
  }

  // NaN if the member has stopped before the window.
  MACROSTEP_INLINE Real value() const {
    return select(height == real(-infinity()), real(not_a_number()), height);
  }

  MACROSTEP_INLINE void spoil(Mask where) { height = select(where, real(not_a_number()), height); }
};

// The times at which a level rises through 0.
//
// A level that rests at 0 is noise within its tolerance, which must not count. So a strict
// condition turns true clearly above 0, and false all but at 0; the other kind is its mirror image.
// But where an arc comes from afar and only grazes 0, the sign at its turn decides.
struct Crossings {
  Sum count;
  Clock first;
  Clock last;
  Real min_gap;
  Real max_gap;
  Real level;  // at the end of the last arc; NaN before the first
  Mask is_true;
  Mask arrives;  // that arc ends at 0, from below

  MACROSTEP_INLINE void start(Mask where) {
    const Real none = real(not_a_number());
    count.start(where);
    first.assign_where(where, Clock{none, none});
    last.assign_where(where, Clock{none, none});
    min_gap = select(where, none, min_gap);
    max_gap = select(where, none, max_gap);
    level = select(where, none, level);
    arrives = arrives & !where;
  }

  template <int kDegree>
  MACROSTEP_INLINE void see(const Arc<kDegree>& arc, bool is_strict, const Stretch& time,
                            Mask where, Real rtol) {
    const Real far = real(2) * arc.tolerance;
    const Mask stays_away = has_begun() & pick(is_true, smaller(arc.range.low, level) > far,
                                               larger(arc.range.high, level) < -residue_of(arc));
    arrives = arrives & !where;
    if (any(where & !(stays_away & (arc.last == arc.last))))
      judge(arc, is_strict, time, where, rtol);
    level = select(where, arc.last, level);
  }

  MACROSTEP_INLINE Mask has_begun() const { return level == level; }

  // Of a piece too short to fit, as where a root leaves 0, only such a beginning counts.
  MACROSTEP_INLINE void see_sliver(Real value, bool is_strict, Mask where) {
    where = where & !has_begun() & (value == real(0));
    level = select(where, value, level);
    is_true = is_strict ? is_true & !where : is_true | where;
  }

  // An event on the same condition ends the step at 0, and the level never shows beyond that.
  MACROSTEP_INLINE void touch(const Clock& now, Mask where) {
    where = where & arrives & !is_true;
    note(now, where);
    is_true = is_true | where;
  }

  // In place of the crossings since it was as `earlier`, there has been one at `now`.
  MACROSTEP_INLINE void recount(const Crossings& earlier, const Clock& now, Mask where) {
    count.total.assign_where(where, earlier.count.total);
    last.assign_where(where, earlier.last);
    min_gap = select(where, earlier.min_gap, min_gap);
    max_gap = select(where, earlier.max_gap, max_gap);
    note(now, where);
  }

  // Times are counted from `start`.
  MACROSTEP_INLINE Real measure(Statistic statistic, Real start) const {
    const Real value = statistic == Statistic::count ? count.value()
                       : statistic == Statistic::period
                           ? first.until(last) / (count.value() - real(1))
                       : statistic == Statistic::first   ? start + first.high
                       : statistic == Statistic::last    ? start + last.high
                       : statistic == Statistic::min_gap ? min_gap
                                                         : max_gap;
    return value + real(0) * count.value();
  }

 private:
  static MACROSTEP_INLINE Mask pick(Mask mask, Mask a, Mask b) { return (mask & a) | (b & !mask); }

  // How far short of 0 an arc may end that an event has cut there.
  template <int kDegree>
  static MACROSTEP_INLINE Real residue_of(const Arc<kDegree>& arc) {
    return real(2) * arc.tolerance + real(16) * rounding(arc.range.width());
  }

  template <int kDegree>
  MACROSTEP_INLINE void judge(const Arc<kDegree>& arc, bool is_strict, const Stretch& time,
                              Mask where, Real rtol) {
    const Real far = real(2) * arc.tolerance;
    const Real near = real(0.01) * arc.tolerance;
    const auto is_over = [&](Real value, Real wall) {
      return is_strict ? value > wall : value >= wall;
    };
    const auto wall_after = [&](Mask was_true) {
      return is_strict ? select(was_true, near, far) : -select(was_true, far, near);
    };
    const Mask begins = !has_begun();
    const Mask jumps = abs(arc.first - level) > far;
    const Mask before = pick(begins, is_over(arc.first, is_strict ? real(0) : -near), is_true);
    const Mask at_first = pick(jumps, is_over(arc.first, wall_after(before)), before);
    const Mask grazes = (smaller(arc.first, arc.last) > far) | (larger(arc.first, arc.last) < -far);
    // What is true stays so while the level rises, as it may from 0 after a `touch`.
    const Mask at_turn = is_over(arc.at_turn, select(grazes, real(0), wall_after(at_first))) |
                         (at_first & (arc.at_turn >= arc.first));
    const Mask at_last =
        is_over(arc.last, wall_after(at_turn)) | (at_turn & (arc.last >= arc.at_turn));
    is_true = pick(where, at_last, is_true);
    const Real lower = select(arc.turn < real(1), arc.at_turn, arc.first);
    arrives = arrives | (where & (arc.last > lower) & (arc.last >= -residue_of(arc)));
    count.add(where & (arc.last != arc.last), arc.last);

    if (const Mask leaps = where & at_first & !before; any(leaps)) note(time.at(real(0)), leaps);
    const Mask early = at_turn & !at_first;
    const Mask rises = where & (early | (at_last & !at_turn));
    if (!any(rises)) return;
    const Real low = select(early, real(0), arc.turn);
    const Real high = select(early, arc.turn, real(1));
    const Interval ends = either(early, Interval(arc.first, arc.at_turn), {arc.at_turn, arc.last});
    note(time.at(arc.path.solve(real(0), low, high, ends, rises, rtol)), rises);
  }

  MACROSTEP_INLINE void note(const Clock& now, Mask where) {
    const Real gap = last.until(now);
    min_gap = select(where, smaller(min_gap, gap), min_gap);
    max_gap = select(where, larger(max_gap, gap), max_gap);
    first.assign_where(where & (count.value() == real(0)), now);
    last.assign_where(where, now);
    count.add(where, real(1));
  }
};

}  // namespace macrostep::kernel
