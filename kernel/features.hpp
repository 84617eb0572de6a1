#pragma once

#include "model.hpp"
#include "pieces.hpp"
#include "trackers.hpp"

namespace macrostep::kernel {

// Accumulates a member's features from the dense output of its steps, and changes no step.
template <class Model>
class Features {
 public:
  using State = typename Model::State;

  MACROSTEP_INLINE void start(Mask where) {
    MACROSTEP_EACH
    for (int k = 0; k < Model::kPeaks; ++k) peaks_[k].start(where);
    MACROSTEP_EACH
    for (int k = 0; k < Model::kAreas; ++k) areas_[k].start(where);
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCrossings; ++k) crossings_[k].start(where);
    MACROSTEP_EACH
    for (int k = 0; k < Model::kLasts; ++k) lasts_[k].is_taken = lasts_[k].is_taken & !where;
  }

  // Sees a step along `path` to `end`. Returns the lanes in which it gave up.
  template <class Path, class Tolerance>
  MACROSTEP_INLINE Mask follow(const Launch& launch, const Model& f, const Stride& stride,
                               const Path& path, const Tolerance& tolerance, const State& end,
                               Mask active) {
    const State units = tolerance.units(path.start, end);
    const Real reach = stride.reach;
    // As fractions of the step, like all positions below.
    Interval windows[kWindows + 1];
    place_windows(launch, stride, windows);
    take_lasts(launch, f, path, units, windows, reach, active);
    if constexpr (Model::kCurves > 0) {
      active = active & is_watched(windows, reach);
      Pieces<Model, Path> pieces(f, stride, path, units, tolerance.rtol);
      Real from = real(0);
      Real goal = reach;
      Real width = reach;
      const int most = scalar(launch.max_steps) < kMostPieces
                           ? static_cast<int>(scalar(launch.max_steps))
                           : kMostPieces;
      MACROSTEP_NO_UNROLL
      for (int tries = 0; any(active) && tries < most; ++tries) {
        const Real to = before_edges(windows, from, goal);
        const Mask looks = active & is_open(windows, from);
        const Real good = select(looks, pieces.examine(from, to, looks), to);
        const Mask holds = !(good < to);
        track(pieces, stride, windows, {from, to}, looks & holds, tolerance.rtol);
        active = active & (good < reach);
        if (!any(active)) break;
        width = select(holds, real(2) * width, larger(good - from, real(0.5) * (to - from)));
        from = select(holds, to, from);
        goal = select(holds, smaller(from + width, reach), good);
      }
      return active;
    }
    return Mask{};
  }

  // Sees the states before and after the events of an instant, at which any window counts as open.
  MACROSTEP_INLINE void see_instant(const Launch& launch, const Model& f, const Clock& clock,
                                    Real t, const State& u, const State& units, bool is_after,
                                    Mask where) {
    if constexpr (Model::kCurves > 0) {
      const auto cells = f.cells(t, u, units);
      const auto values = f.curves(t, u, units, cells);
      const auto tolerances = f.curve_tolerances(t, u, units, cells);
      const auto point = [&](const Tracked& own) {
        const Real value = values[own.curve];
        return Arc<1>{{{value, real(0)}},   real(1), value, value, value, Interval(value),
                      tolerances[own.curve]};
      };
      const auto is_in = [&](const Tracked& own) -> Mask {
        if (own.window == Tracked::kWholeRun) return where;
        const Interval edges = edges_from(launch, own.window, clock);
        return where & (edges.low <= real(0)) & (edges.high >= real(0));
      };
      const Stretch time{clock, real(0), real(0)};
      MACROSTEP_EACH
      for (int k = 0; k < Model::kPeaks; ++k) {
        const Tracked own = Model::peak(k);
        if (is_after)
          peaks_[k].template see<kTimesPeaks>(point(own), own.is_reversed, time, is_in(own));
      }
      MACROSTEP_EACH
      for (int k = 0; k < Model::kCrossings; ++k) {
        const Tracked own = Model::crossing(k);
        const Mask is_seen = is_after ? is_in(own) : is_in(own) & !crossings_[k].has_begun();
        crossings_[k].see(point(own), !own.is_reversed, time, is_seen, real(kEpsilon));
      }
    }
  }

  // A condition of an event has turned true.
  MACROSTEP_INLINE void see_trigger(const Clock& clock, Mask where) {
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCrossings; ++k) crossings_[k].touch(clock, where);
  }

  // Of the run up to `clock`, where the state is u.
  template <class Tolerance>
  MACROSTEP_STAGE Vector<Model::kFeatures> conclude(const Launch& launch, const Model& f,
                                                    const Clock& clock, const State& u,
                                                    const Tolerance& tolerance) const {
    const Real start = real(launch.start);
    const Mask is_early = clock.until(Clock::at(launch.span)) > real(4 * kEpsilon) * clock.high;
    const Real t = select(is_early, start + clock.high, real(launch.times[launch.stops - 1]));
    const auto at_end = f.lasts(t, u, tolerance.units(u));
    Vector<Model::kMeasures> measures;
    MACROSTEP_EACH
    for (int m = 0; m < Model::kMeasures; ++m) {
      const Statistic statistic = Model::measure(m).statistic;
      const int k = Model::measure(m).tracked;
      Real& value = measures[m];
      if (statistic >= Statistic::count) {
        value = crossings_[k].measure(statistic, start);
      } else if (statistic == Statistic::final) {
        value = select(lasts_[k].is_taken, lasts_[k].value, at_end[k]);
      } else if (statistic >= Statistic::integral) {
        value = areas_[k].value();
        if (statistic == Statistic::mean)
          value = value / covered(launch, Model::area(k).window, clock);
      } else if (const Real height = peaks_[k].value(); statistic >= Statistic::argmax) {
        value = select(height == height, start + peaks_[k].elapsed, height);
      } else {
        value = statistic == Statistic::max ? height : -height;
      }
    }
    return f.features(measures);
  }

  // Clears what no measure reads, so that a GPU holds no register for its checkpoint.
  MACROSTEP_INLINE void shed() {
    if (Model::kPeaks == 0) peaks_[0] = {};
    if (Model::kAreas == 0) areas_[0] = {};
    if (Model::kCrossings == 0) crossings_[0] = {};
    if (Model::kLasts == 0) lasts_[0] = {};
    MACROSTEP_EACH
    for (int k = 0; k < Model::kPeaks && !kTimesPeaks; ++k) peaks_[k].elapsed = real(0);
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCrossings && !kTakesGaps; ++k)
      crossings_[k].min_gap = crossings_[k].max_gap = real(0);
  }

 private:
  template <class>
  friend class RoughFeatures;  // adds to the peaks and crossings what noise does within a step

  static constexpr int kWindows = Model::kWindows;
  static constexpr int kMostPieces = 1'000'000;  // of one step

  struct Last {
    Real value;
    Mask is_taken;  // or else the window goes on to the end
  };

  static constexpr bool takes(Statistic one, Statistic other) {
    for (int m = 0; m < Model::kMeasures; ++m) {
      if (Model::measure(m).statistic == one || Model::measure(m).statistic == other) return true;
    }
    return false;
  }
  static constexpr bool kTimesPeaks = takes(Statistic::argmax, Statistic::argmin);
  static constexpr bool kTakesGaps = takes(Statistic::min_gap, Statistic::max_gap);

  static MACROSTEP_INLINE Real covered(const Launch& launch, int w, const Clock& clock) {
    if (w == Tracked::kWholeRun) return clock.high;
    Clock from = Clock::at(launch.windows[3 * w]);
    from.assign_where(from.high < real(0), Clock{});
    return larger(smaller(from.until(clock), from.until(Clock::at(launch.windows[3 * w + 1]))),
                  real(0));
  }

  // How far ahead they are. One that is here but for rounding is so exactly, or a sliver from the
  // other side of a jump would count.
  static MACROSTEP_INLINE Interval edges_from(const Launch& launch, int w, const Clock& clock) {
    const auto ahead = [&](const Number& edge) {
      const Real distance = clock.until(Clock::at(edge));
      if constexpr (Model::kEvents == 0) return distance;
      return select(abs(distance) <= clock.rounding(launch.start), real(0), distance);
    };
    return {ahead(launch.windows[3 * w]), ahead(launch.windows[3 * w + 1])};
  }

  static MACROSTEP_INLINE void place_windows(const Launch& launch, const Stride& stride,
                                             Interval* windows) {
    const Real slack =
        real(4 * kEpsilon) + stride.clock.rounding(launch.start) / stride.h + real(kSameInstant);
    const auto position = [&](Real ahead) {
      const Real theta = ahead / stride.h;
      if constexpr (Model::kEvents == 0) return theta;
      return select((abs(theta - stride.reach) <= slack) & (theta > real(0)), stride.reach, theta);
    };
    MACROSTEP_EACH
    for (int w = 0; w < kWindows; ++w) {
      const Interval edges = edges_from(launch, w, stride.clock);
      windows[w] = {position(edges.low), position(edges.high)};
    }
  }

  // Whether a window has any of the step.
  static MACROSTEP_INLINE Mask is_watched(const Interval* windows, Real reach) {
    Mask is_any{};
    MACROSTEP_EACH
    for (int w = 0; w < kWindows; ++w)
      is_any = is_any | ((windows[w].low < reach) & (windows[w].high > real(0)));
    return (Model::kTracksWholeRun ? !Mask{} : is_any) & (reach > real(0));
  }

  static MACROSTEP_INLINE Mask is_open(const Interval* windows, int w, Real at) {
    return w == Tracked::kWholeRun ? !Mask{} : (windows[w].low <= at) & (at < windows[w].high);
  }

  static MACROSTEP_INLINE Mask is_open(const Interval* windows, Real at) {
    Mask is_any = Model::kTracksWholeRun ? !Mask{} : Mask{};
    MACROSTEP_EACH
    for (int w = 0; w < kWindows; ++w) is_any = is_any | is_open(windows, w, at);
    return is_any;
  }

  static MACROSTEP_INLINE Real before_edges(const Interval* windows, Real from, Real to) {
    MACROSTEP_EACH
    for (int w = 0; w < kWindows; ++w) {
      const Real edge = select(windows[w].low > from, windows[w].low, windows[w].high);
      to = select(edge > from, smaller(edge, to), to);
    }
    return to;
  }

  template <class Path>
  MACROSTEP_INLINE void take_lasts(const Launch& launch, const Model& f, const Path& path,
                                   const State& units, const Interval* windows, Real reach,
                                   Mask active) {
    MACROSTEP_EACH
    for (int k = 0; k < Model::kLasts; ++k) {
      const int w = Model::last(k).window;
      if (w == Tracked::kWholeRun) continue;
      const Mask is_due = active & !lasts_[k].is_taken & (windows[w].high < reach);
      if (!any(is_due)) continue;
      const Real t = real(launch.windows[3 * w + 2]);
      const Real value = f.lasts(t, path.at(larger(windows[w].high, real(0))), units)[k];
      lasts_[k] = {select(is_due, value, lasts_[k].value),
                   static_cast<Mask>(lasts_[k].is_taken | is_due)};
    }
  }

  template <class Path>
  MACROSTEP_INLINE void track(const Pieces<Model, Path>& pieces, const Stride& stride,
                              const Interval* windows, Interval piece, Mask where, Real rtol) {
    const Stretch time{stride.clock, piece.low * stride.h, piece.width() * stride.h};
    const Mask is_sliver = pieces.is_sliver(piece.low, piece.high);
    MACROSTEP_EACH
    for (int k = 0; k < Model::kPeaks; ++k) {
      const Tracked own = Model::peak(k);
      const auto& arc = pieces.arcs[own.curve];
      const Mask is_in = where & is_open(windows, own.window, piece.low);
      peaks_[k].template see<kTimesPeaks>(arc, own.is_reversed, time, is_in & !is_sliver);
      if constexpr (Pieces<Model, Path>::kIsFitted) {
        // Such as the logarithm of a state that starts at 0.
        const Real first = own.is_reversed ? -arc.first : arc.first;
        peaks_[k].see(first, time.roughly_at(real(0)), is_in & (first == real(infinity())));
        peaks_[k].spoil(is_in & is_sliver & pieces.has_pole(own.curve));
      }
    }
    MACROSTEP_EACH
    for (int k = 0; k < Model::kAreas; ++k) {
      const Tracked own = Model::area(k);
      const Real of_sliver = select(pieces.has_pole(own.curve), real(not_a_number()), real(0));
      const Real area =
          select(is_sliver, of_sliver, time.length * pieces.arcs[own.curve].path.mean());
      areas_[k].add(where & is_open(windows, own.window, piece.low), area);
    }
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCrossings; ++k) {
      const Tracked own = Model::crossing(k);
      const auto& arc = pieces.arcs[own.curve];
      const Mask is_in = where & is_open(windows, own.window, piece.low);
      crossings_[k].see(arc, !own.is_reversed, time, is_in & !is_sliver, rtol);
      crossings_[k].see_sliver(arc.first, !own.is_reversed, is_in & is_sliver);
    }
  }

  Peak peaks_[Model::kPeaks > 0 ? Model::kPeaks : 1];
  Sum areas_[Model::kAreas > 0 ? Model::kAreas : 1];
  Crossings crossings_[Model::kCrossings > 0 ? Model::kCrossings : 1];
  Last lasts_[Model::kLasts > 0 ? Model::kLasts : 1];
};

}  // namespace macrostep::kernel
