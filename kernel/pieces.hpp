#pragma once

#include "clock.hpp"
#include "dense_output.hpp"

namespace macrostep::kernel {

// A step, of which the fraction `reach` is taken.
struct Stride {
  Clock clock;  // at its start, as t
  Real t;
  Real h;
  Real reach;
};

// Finds the pieces of a step on which each of a model's curves is an Arc: it keeps its branch, is a
// polynomial within its tolerance, and turns at most once. Positions are fractions of the step, and
// Path is a DenseOutput or a Chord.
template <class Model, class Path>
class Pieces {
 public:
  using State = typename Model::State;
  static constexpr bool kIsFitted = !Model::kAreCurvesAffine;
  static constexpr int kDegree = kIsFitted ? 4 : Path::kDegree;

  Arc<kDegree> arcs[Model::kCurves];  // of the piece last examined

  // `units` are the tolerances of the states.
  MACROSTEP_INLINE Pieces(const Model& f, const Stride& stride, const Path& path,
                          const State& units, Real rtol)
      : f_(f), stride_(stride), path_(path), units_(units), rtol_(rtol) {
    if constexpr (Model::kCurvesUseTime)
      shortest_ = smaller(shortest_ + shortest_ * abs(stride.t) / stride.h, real(1e-3));
  }

  // Rounding decides on which side of a jump such a piece lies, so it tells nothing.
  MACROSTEP_INLINE Mask is_sliver(Real from, Real to) const {
    return kIsFitted || Model::kCells > 0 ? to - from <= real(2) * shortest_ : Mask{};
  }

  // Returns `to` where the arcs hold up to there, and otherwise an earlier end to try.
  MACROSTEP_INLINE Real examine(Real from, Real to, Mask active) {
    const Real middle = real(0.5) * (from + to);
    const State u = path_.at(middle);
    const Cells cells = f_.cells(time_at(middle), u, units_);
    const auto tolerances = f_.curve_tolerances(time_at(middle), u, units_, cells);
    MACROSTEP_EACH
    for (int k = 0; k < kCurves; ++k) arcs[k].tolerance = tolerances[k];

    Mask is_rough{};
    Mask is_doubtful{};
    if constexpr (kIsFitted) {
      is_rough = fit(cells, from, to, is_doubtful);
    } else {
      restrict(cells, from, to, active);
    }
    MACROSTEP_EACH
    for (int k = 0; k < kCurves; ++k) is_doubtful = is_doubtful | arcs[k].survey(active, rtol_);
    doubts_ = select(is_rough, real(0), doubts_ + ones(active & is_doubtful));
    is_rough = is_rough | (is_doubtful & (doubts_ < real(kMostDoubts)));

    Real share = real(1);
    MACROSTEP_EACH
    for (int k = 0; k < Model::kCells; ++k)
      share = smaller(find_wall(k, cells[Model::kSwitches + k], active), share);
    share = select(is_rough & !(share < real(1)), real(0.5), share);
    const Mask shortens = (share < real(1)) & (to - from > real(2) * shortest_);
    return select(shortens, from + larger(share * (to - from), shortest_), to);
  }

  // Whether curve k goes to infinity in the sliver last examined.
  MACROSTEP_INLINE Mask has_pole(int k) const {
    if constexpr (kIsFitted) return is_unbounded_ & (size_[k] > real(1e3) * usual_[k]);
    return Mask{};
  }

 private:
  static constexpr int kCurves = Model::kCurves;
  static constexpr int kBumps = Model::kBumps;
  using Cells = Vector<Model::kSwitches + Model::kCells>;
  using Samples = Vector<kCurves + kBumps>;

  // The Gauss-Lobatto nodes, which make a quartic's integral exact to degree 7, and two checks.
  static constexpr int kSamples = 7;
  static constexpr MACROSTEP_INLINE double node(int j) {
    constexpr double kInner = 0.17267316464601143;
    return j == 0   ? 0
           : j == 1 ? 1
           : j == 2 ? 0.5
           : j == 3 ? kInner
           : j == 4 ? 1 - kInner
           : j == 5 ? 0.31
                    : 0.93;
  }
  // Halvings for a wide enclosure or a wiggle alone, which may be overestimation or rounding.
  // Several narrow peaks in one long step take some hundreds.
  static constexpr Scalar kMostDoubts = 2000;

  MACROSTEP_INLINE Real time_at(Real theta) const { return stride_.t + theta * stride_.h; }

  MACROSTEP_INLINE void restrict(const Cells& cells, Real from, Real to, Mask active) {
    const auto changes = [&](const State& v) { return f_.curve_changes(v, cells); };
    const auto curves = path_.image(f_.curves(stride_.t, path_.start, units_, cells), changes,
                                    stride_.h * f_.curve_rates(cells));
    MACROSTEP_EACH
    for (int k = 0; k < kCurves; ++k) arcs[k].path = curves.component(k);
    // The part from 0 to 1 has the same bits as the whole.
    if (!any(active & (to - from < real(1)))) return;
    MACROSTEP_EACH
    for (int k = 0; k < kCurves; ++k) arcs[k].path = arcs[k].path.part(from, to);
  }

  // Returns the lanes in which a quartic is off.
  MACROSTEP_INLINE Mask fit(const Cells& cells, Real from, Real to, Mask& is_doubtful) {
    Samples at[kSamples] = {};
    MACROSTEP_NO_UNROLL
    for (int j = 0; j < kSamples; ++j) {
      // Not indexed by j, so that a GPU can keep them in registers.
      MACROSTEP_UNROLL
      for (int i = 1; i < kSamples; ++i) at[i - 1] = at[i];
      const Real theta = from + real(static_cast<Scalar>(node(j))) * (to - from);
      at[kSamples - 1] = f_.curves(time_at(theta), path_.at(theta), units_, cells);
    }
    Mask misses{};
    MACROSTEP_EACH
    for (int k = 0; k < kCurves; ++k) misses = misses | fit_curve(k, at);
    is_first_ = false;
    if constexpr (kBumps > 0) is_doubtful = misses_bump(cells, at, from, to);
    return misses;
  }

  // By Newton's divided differences.
  MACROSTEP_INLINE Mask fit_curve(int k, const Samples (&at)[kSamples]) {
    Real* a = arcs[k].path.a;
    Real size = real(0);
    Mask has_number{};
    MACROSTEP_UNROLL
    for (int j = 0; j <= kDegree; ++j) {
      a[j] = at[j][k];
      size = larger(finite_or_zero(abs(a[j])), size);
      has_number = has_number | is_finite(a[j]);
    }
    size_[k] = size;
    if (is_first_) usual_[k] = larger(finite_or_zero(abs(a[0])), finite_or_zero(abs(a[1])));
    MACROSTEP_UNROLL
    for (int order = 1; order <= kDegree; ++order) {
      MACROSTEP_UNROLL
      for (int j = kDegree; j >= order; --j)
        a[j] = (a[j] - a[j - 1]) * real(static_cast<Scalar>(1 / (node(j) - node(j - order))));
    }
    MACROSTEP_UNROLL
    for (int i = kDegree - 1; i >= 1; --i) {
      MACROSTEP_UNROLL
      for (int j = i; j < kDegree; ++j) a[j] = a[j] - real(static_cast<Scalar>(node(i))) * a[j + 1];
    }
    const Real allowed = arcs[k].tolerance + rtol_ * size + real(kLeastNormal);
    const auto fits = [&](int j) {
      return abs(arcs[k].path.at(real(static_cast<Scalar>(node(j)))) - at[j][k]) <= allowed;
    };
    // What is undefined throughout is so in every part.
    return has_number & !(fits(5) & fits(6));
  }

  // Whether a bump may go far beyond its samples.
  MACROSTEP_INLINE Mask misses_bump(const Cells& cells, const Samples (&at)[kSamples], Real from,
                                    Real to) {
    Interval u[Model::kStates];
    MACROSTEP_EACH
    for (int i = 0; i < Model::kStates; ++i) {
      Interval slope;
      path_.enclose(i, from, to, u[i], slope);
    }
    Interval range[kBumps];
    f_.enclose_bumps({time_at(from), time_at(to)}, u, units_, cells, range);
    Mask exceeds{};
    is_unbounded_ = Mask{};
    MACROSTEP_EACH
    for (int b = 0; b < kBumps; ++b) {
      Interval seen(at[0][kCurves + b]);
      MACROSTEP_UNROLL
      for (int j = 1; j < kSamples; ++j) seen = hull(seen, Interval(at[j][kCurves + b]));
      largest_[b] = larger(finite_or_zero(abs(seen).high), largest_[b]);
      const Real excess = larger(range[b].high - seen.high, seen.low - range[b].low);
      exceeds = exceeds | (excess > real(0.5) * seen.width() + real(0.25) * largest_[b]);
      is_unbounded_ = is_unbounded_ | (range[b].width() == real(infinity()));
    }
    return exceeds;
  }

  // A point of the piece at which level k meets a wall of the cell that its middle is in, or 1.
  MACROSTEP_INLINE Real find_wall(int k, Real cell, Mask active) const {
    const Arc<kDegree>& arc = arcs[k];
    const Interval walls = Model::is_floor_cell(k)
                               ? Interval(cell, cell + real(1))
                               : Interval(select(cell < real(0), real(-infinity()), real(0)),
                                          select(cell > real(0), real(infinity()), real(0)));
    const Real slack = select(walls.width() == real(0), real(2), real(0.5)) * arc.tolerance;
    const auto is_outside = [&](Real level) {
      return (level < walls.low - slack) | (level > walls.high + slack);
    };
    const Mask at_first = is_outside(arc.first);
    const Mask at_turn = is_outside(arc.at_turn);
    const Mask leaves = active & (cell == cell) & (at_first | at_turn | is_outside(arc.last));
    if (!any(leaves)) return real(1);

    const Real x = select(at_first, real(0), select(at_turn, arc.turn, real(1)));
    const Real level = select(at_first, arc.first, select(at_turn, arc.at_turn, arc.last));
    const Real wall = select(level < walls.low, walls.low, walls.high);
    const Real half = real(0.5);
    const Interval ends(level - wall, arc.path.at(half) - wall);
    const Real root =
        arc.path.solve(wall, smaller(x, half), larger(x, half),
                       either(x < half, ends, {ends.high, ends.low}), leaves, real(kEpsilon));
    return select(leaves, root, real(1));
  }

  const Model& f_;
  const Stride& stride_;
  const Path& path_;
  const State& units_;
  Real rtol_;
  Real shortest_ = real(4 * kEpsilon);
  Real doubts_{};

  // For fitted curves.
  bool is_first_ = true;
  Vector<kCurves> size_;      // on this piece
  Vector<kCurves> usual_;     // at the ends of the step's first
  Vector<kBumps> largest_{};  // in the step
  Mask is_unbounded_{};
};

}  // namespace macrostep::kernel
