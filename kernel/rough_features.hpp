#pragma once

#include "bridge.hpp"
#include "features.hpp"

namespace macrostep::kernel {

// Amends the peaks and the crossings that features have seen along the chord of a noisy step by
// those of its bridge.
template <class Model>
class RoughFeatures {
 public:
  using State = typename Model::State;
  using Line = Chord<Model::kStates>;

  // Before the features see the chord. An event has cut the path short along `lift`, so the curves
  // that share that noise have no free bridge, and keep to the chord.
  MACROSTEP_INLINE RoughFeatures(const Model& f, const Features<Model>& features,
                                 const Stride& stride, const Line& chord, const State& units,
                                 const State& amplitudes, const State& lift,
                                 const Dice<Model>& dice)
      : f_(f),
        stride_(stride),
        chord_(chord),
        units_(units),
        cells_(f.cells(stride.t, chord.start, units)),
        from_(f.curves(stride.t, chord.start, units, cells_)),
        to_(curves_at(stride.t + stride.h, chord.at(real(1)))),
        loadings_(f.curve_gradient(stride.t, chord.start, units, cells_), amplitudes) {
    loadings_.take(dice);
    const auto ties = loadings_.ties(lift);
    const auto tolerances = f.curve_tolerances(stride.t, chord.start, units, cells_);
    nearness_.fill([&](int c) {
      const Real variance = loadings_.rate(c) * stride.h;
      return select(Bridge::is_rough(variance, tolerances[c]) & (ties[c] == real(0)),
                    Bridge::nearness(variance, tolerances[c]), real(not_a_number()));
    });
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCrossings; ++k) earlier_[k] = features.crossings_[k];
  }

  // And after that. No event has watched the bridges of the states that are `unwatched`, so a peak
  // of those might lie beyond a wall.
  MACROSTEP_INLINE void amend(const Launch& launch, Features<Model>& features,
                              const State& unwatched, Mask where) const {
    const auto ties = loadings_.ties(unwatched);
    MACROSTEP_EACH
    for (int k = 0; k < Model::kPeaks; ++k) {
      const Tracked own = Model::peak(k);
      amend(features.peaks_[k], own, where & (ties[own.curve] == real(0)) & is_open(launch, own));
    }
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCrossings; ++k)
      amend(features.crossings_[k], k, where & is_open(launch, Model::crossing(k)));
    MACROSTEP_EACH
    for (int c = 0; c < Model::kCells; ++c) visit_next_cell(launch, features, c, where);
  }

  // The chord ends on the wall of a switch, which the path crosses along `step`. A condition that
  // turns true with that counts once, however soon the path comes back.
  MACROSTEP_INLINE void cross(const Launch& launch, Features<Model>& features, const State& step,
                              Mask where) const {
    if (Model::kCrossings == 0 || !any(where)) return;
    const Real t = stride_.t + stride_.h;
    const Samples before = curves_at(t, chord_.at(real(1)) - step);
    const Samples after = curves_at(t, chord_.at(real(1)) + real(1) * step);
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCrossings; ++k) {
      const Tracked own = Model::crossing(k);
      Crossings& crossings = features.crossings_[k];
      const Mask turns = where & crossings.has_begun() & is_open(launch, own) &
                         (truth(own, after) > truth(own, before));
      crossings.recount(earlier_[k], time().at(real(1)), turns);
      crossings.is_true = crossings.is_true | turns;
    }
  }

 private:
  using Samples = Vector<Model::kCurves + Model::kBumps>;
  static constexpr bool kIsLinear = Model::kAreCurvesAffine && Model::kCells == 0;
  // Of a step: an edge of a window that is this near to its end is on it, but for rounding.
  static constexpr Scalar kEdgeSlack = 1e-4;

  MACROSTEP_INLINE Mask is_open(const Launch& launch, const Tracked& own) const {
    if (own.window == Tracked::kWholeRun) return !Mask{};
    const Interval edges = Features<Model>::edges_from(launch, own.window, stride_.clock);
    return (edges.low <= real(kEdgeSlack) * stride_.h) &
           (edges.high >= real(1 - kEdgeSlack) * stride_.h);
  }

  static MACROSTEP_INLINE Real truth(const Tracked& own, const Samples& at) {
    return ones(own.is_reversed ? at[own.curve] >= real(0) : at[own.curve] > real(0));
  }

  MACROSTEP_STAGE Samples curves_at(Real t, const State& u) const {
    return f_.curves(t, u, units_, f_.cells(t, u, units_));
  }

  MACROSTEP_INLINE Bridge bridge_of(int c, Approach approach) const {
    return loadings_.bridge(c, approach, from_[c], to_[c], stride_.h);
  }

  // The curves at the summit of one's bridge. That is linearised, and would take x^2 below 0.
  MACROSTEP_INLINE Samples at_summit(int c, Real side, const Bridge& bridge) const {
    const Real theta = bridge.summit();
    const Real over_chord = bridge.depth() + bridge.gap + theta * (bridge.rest - bridge.gap);
    return curves_at(stride_.t + theta * stride_.h,
                     chord_.at(theta) + (side * over_chord) * loadings_.lift(real(c)));
  }

  MACROSTEP_INLINE Stretch time() const { return {stride_.clock, real(0), stride_.h}; }

  MACROSTEP_INLINE void amend(Peak& peak, const Tracked& own, Mask where) const {
    const int c = own.curve;
    const Real side = real(own.is_reversed ? -1 : 1);
    const Bridge bridge = bridge_of(c, {side, real(0)});
    Real height = bridge.depth();
    where = where & is_finite(nearness_[c]) & bridge.is_diffusive() & (height > peak.height);
    if (!any(where)) return;
    if constexpr (!kIsLinear) height = smaller(height, side * at_summit(c, side, bridge)[c]);
    peak.see(height, time().roughly_at(bridge.summit()), where);
  }

  // The condition turns true if the bridge rises through 0, or dips under it and comes back. A
  // curve that starts on 0 has just crossed, and keeps to the chord as an event's level does.
  MACROSTEP_INLINE void amend(Crossings& crossings, int k, Mask where) const {
    const int c = Model::crossing(k).curve;
    const Real side = select(from_[c] < real(0), real(1), real(-1));
    const Bridge bridge = bridge_of(c, {side, real(0)});
    const Mask grazes = bridge.rest > real(0);
    where = where & (bridge.gap > nearness_[c]) & bridge.passes() & (grazes | (side > real(0)));
    if (!any(where)) return;
    if constexpr (!kIsLinear)
      where = where & (!grazes | (side * at_summit(c, side, bridge)[c] > real(0)));
    recount(crossings, k, ones(!grazes), bridge, where);
  }

  MACROSTEP_INLINE void recount(Crossings& crossings, int k, Real on_chord, const Bridge& bridge,
                                Mask where) const {
    const Real seen = earlier_[k].count.total.until(crossings.count.total);
    crossings.recount(earlier_[k], time().at(bridge.passage()), where & (seen == on_chord));
  }

  // A curve such as that of "x < 0 or x > 1" has no noise but through its cells.
  MACROSTEP_INLINE void visit_next_cell(const Launch& launch, Features<Model>& features, int c,
                                        Mask where) const {
    const Approach approach =
        Approach::in_cell(Model::is_floor_cell(c), cells_[Model::kSwitches + c], from_[c], to_[c]);
    const Bridge bridge = bridge_of(c, approach);
    where = where & (bridge.gap > nearness_[c]) & (bridge.rest > real(0)) & bridge.passes();
    if (!any(where)) return;
    const Samples there = at_summit(c, approach.side, bridge);
    const auto looks = [&](const Tracked& own) {
      return where & (loadings_.rate(own.curve) == real(0)) & is_open(launch, own);
    };
    MACROSTEP_EACH
    for (int k = 0; k < Model::kPeaks; ++k) {
      const Tracked own = Model::peak(k);
      features.peaks_[k].see(own.is_reversed ? -there[own.curve] : there[own.curve],
                             time().roughly_at(bridge.passage()), looks(own));
    }
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCrossings; ++k) {
      const Tracked own = Model::crossing(k);
      recount(features.crossings_[k], k, real(0), bridge,
              looks(own) & (truth(own, from_) == truth(own, to_)) &
                  (truth(own, there) != truth(own, from_)));
    }
  }

  const Model& f_;
  const Stride& stride_;
  const Line& chord_;
  const State& units_;
  Vector<Model::kSwitches + Model::kCells> cells_;  // at the start
  Samples from_;
  Samples to_;
  Loadings<Model, Model::kCurves, Model::kLevelEntries, Model::kCurveEntries> loadings_;
  Vector<Model::kCurves> nearness_;  // within which a curve is on 0; NaN if it keeps to the chord
  Crossings earlier_[Model::kCrossings > 0 ? Model::kCrossings : 1];
};

}  // namespace macrostep::kernel
