#pragma once

#include "arming.hpp"
#include "clock.hpp"

namespace macrostep::kernel {

// Keeps a model on one branch during a step, and finds where that branch ends: before the step for
// the switches in time alone, and on the step's dense output for the others.
template <class Model>
class Switches {
 public:
  static constexpr int kCount = Model::kSwitches;
  static constexpr int kTimed = Model::kTimed;
  static constexpr int kTraced = kCount - kTimed;
  using State = typename Model::State;
  using Modes = Vector<kCount>;

  // Where a branch ends, and what the switches do there.
  struct Cut {
    Mask happens{};
    Real t{};
    Modes blocks{};  // how each leaves its cell, as in crossing.hpp
    Mask touches{};  // a level whose side matters has passed its wall, but not really
    Modes next{};    // the modes of those that block

    MACROSTEP_INLINE void assign_where(Mask where, const Cut& other) {
      happens = happens | where;
      t = select(where, other.t, t);
      blocks.assign_where(where, other.blocks);
      next.assign_where(where, other.next);
    }
  };

  // Looks for a switch in time from t to t + h. Returns when it comes, counted from `start` and
  // finer than `cut.t` can hold.
  MACROSTEP_STAGE Clock find_in_time(Cut& cut, const Model& f, const Number& start, Real t, Real h,
                                     Mask busy) {
    auto search = open_search<0, kTimed>(f);
    // A step may be shorter than the spacing of floats at t.
    const Real to = t + larger(h, real(2 * kEpsilon) * abs(t));
    find<0>(cut, search, f, TimePath{f}, t, to, busy);
    cut.t = search.position;
    Clock when{-real(start), real(0)};  // rounded, as in t
    when.add(cut.t);
    when.add(search.remainder);
    return when;
  }

  // Looks for a switch along a step from t to t + h. Returns the fraction of the step before it.
  // It passes over those for which `ignored` is not 0.
  template <class Tolerance>
  MACROSTEP_STAGE Real find_along(Cut& cut, const Model& f, Real t, Real h,
                                  const DenseOutput<Model::kStates>& states,
                                  const Tolerance& tolerance, Mask accepted,
                                  const Modes* ignored = nullptr) {
    const auto changes = [&](const State& v) { return f.probe_changes(v); };
    const StepPath path{f, states.image(f.probes(t, states.start), changes, h * f.probe_rates())};
    auto search = open_search<kTimed, kTraced>(f);
    MACROSTEP_EACH
    for (int j = 0; ignored != nullptr && j < kTraced; ++j)
      search.cell[j].low = select((*ignored)[kTimed + j] != real(0), none(), search.cell[j].low);
    Real theta;
    MACROSTEP_NO_UNROLL
    for (bool is_open = true; is_open;) {
      find<kTimed>(cut, search, f, path, real(0), real(1), accepted);
      theta = larger(smaller(search.position + search.remainder, real(1)), real(0));
      is_open = any(cut.happens) && any(arming.question(search, f, t, h, theta, states, tolerance));
    }
    MACROSTEP_EACH
    for (int j = 0; j < kTraced; ++j) {
      if (Model::is_decisive(kTimed + j)) cut.touches = cut.touches | (search.margin[j] > real(0));
    }
    cut.t = t + theta * h;
    return select(cut.happens, theta, real(1));
  }

  // Makes the lanes of a new member find all their modes when they next settle.
  MACROSTEP_INLINE void forget(Model& f, Mask fresh) {
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) {
      f.mode[k] = select(fresh, none(), f.mode[k]);
      arming.arm(k, fresh);
    }
  }

  static MACROSTEP_INLINE void forget(Model& f, int lane) {
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) set(f.mode[k], lane, static_cast<Scalar>(not_a_number()));
  }

  // Lets the switches that do not slide follow their levels, for one attempt at a step.
  static MACROSTEP_INLINE void release(Model& f, Mask timed, Mask traced) {
    MACROSTEP_EACH
    for (int k = 0; k < kWeights; ++k)
      f.mode[k] = select(k < kTimed ? timed : traced & !slides(f, k), none(), f.mode[k]);
  }

  // Goes over to the branches beyond a cut. `units` are the tolerances of the states.
  //
  // A mode that changes moves the levels of other switches, which then follow. A switch that can
  // slide tries that first, and its weight then tells whether it does, or to which side it goes.
  MACROSTEP_STAGE void settle(Model& f, const Cut& cut, const State& u, const State& units) {
    const Modes tolerances = f.level_tolerances(cut.t, u, units);
    Modes levels = f.levels(cut.t, u);
    const Modes enters = Modes::of([&](int k) {
      return ones(cut.happens & (slides(f, k) | (crosses(f, cut, k) & has_side(k, f.mode[k]))));
    });
    cross(f, cut, tolerances);
    follow(f, cut.happens, cut.t, u, levels);
    MACROSTEP_EACH
    for (int k = 0; k < kWeights; ++k) {
      const Real tolerance =
          select(cut.blocks[k] == real(kByJump), real(infinity()), tolerances[k]);
      arming.disarm(k, enters[k] != real(0), cell_of(f, k), levels[k], tolerance, false);
    }
  }

  // Lets the modes follow the levels that differ from `before`, which becomes the levels.
  MACROSTEP_STAGE void follow(Model& f, Mask where, Real t, const State& u, Modes& before) const {
    const Modes noise = level_rounding(f, t, u, u);
    Mask unsettled = where;
    MACROSTEP_NO_UNROLL
    for (int pass = 0; pass < 4 * kCount + 3 && any(unsettled); ++pass) {
      const Modes levels = f.levels(t, u);
      const Mask moved = follow_levels(f, before, levels, noise, unsettled);
      unsettled = moved | stop_sliding(f, levels, unsettled & !moved);
      before = levels;
    }
    const Modes is_live = f.liveness(t, u);
    MACROSTEP_EACH
    for (int k = 0; k < kWeights; ++k) hold(f, k, where & !(is_live[k] != real(0)), none());
  }

  // How far rounding may move the levels, where the states have had this size. Two evaluations at
  // one point differ by it too, as the compiler fuses their operations differently.
  static MACROSTEP_INLINE Modes level_rounding(const Model& f, Real t, const State& u,
                                               const State& size) {
    return f.level_tolerances(t, u, State::of([&](int i) { return real(4) * rounding(size[i]); }));
  }

  static MACROSTEP_INLINE void hold(Model& f, int k, Mask where, Real mode) {
    f.mode[k] = select(where, mode, f.mode[k]);
    if (can_slide(k))
      f.mode[k + Model::kSliders] = select(where, none(), f.mode[k + Model::kSliders]);
  }

  // A sign that is on its surface has none.
  static MACROSTEP_INLINE Mask has_side(int k, Real mode) {
    return Model::is_floor(k) ? !Mask{} : mode != real(0);
  }

  static MACROSTEP_INLINE Interval cell_of(const Model& f, int k) {
    const Real mode = select(slides(f, k), none(), f.mode[k]);
    if (Model::is_floor(k)) return {mode, mode + real(1)};
    const Real zero = real(0) * mode;
    return {select(mode < real(0), real(-infinity()), zero),
            select(mode > real(0), real(infinity()), zero)};
  }

  Arming<Model> arming;

 private:
  static constexpr int kWeights = kCount - Model::kSliders;  // the first of them
  static constexpr int kFirstSlider = kWeights - Model::kSliders;

  struct TimePath {
    const Model& f;

    MACROSTEP_INLINE void enclose(Real from, Real to, Interval* level, Interval* slope) const {
      f.enclose_timed({from, to}, level, slope);
    }
  };

  struct StepPath {
    const Model& f;
    DenseOutput<Model::kProbes> probes;

    MACROSTEP_INLINE void enclose(Real from, Real to, Interval* level, Interval* slope) const {
      Interval values[Model::kProbes + 1];
      Interval slopes[Model::kProbes + 1];
      MACROSTEP_EACH
      for (int i = 0; i < Model::kProbes; ++i) probes.enclose(i, from, to, values[i], slopes[i]);
      f.enclose_traced(values, slopes, level, slope);
    }
  };

  static MACROSTEP_INLINE Real none() { return real(not_a_number()); }
  static MACROSTEP_INLINE Mask is_held(Real mode) { return mode == mode; }
  static MACROSTEP_INLINE bool can_slide(int k) { return k >= kFirstSlider && k < kWeights; }
  static MACROSTEP_INLINE Mask slides(const Model& f, int k) {
    return can_slide(k) ? is_held(f.mode[k + Model::kSliders]) : Mask{};
  }

  static MACROSTEP_INLINE Mask crosses(const Model& f, const Cut& cut, int k) {
    return cut.happens & (cut.blocks[k] != real(0)) & (cut.next[k] != f.mode[k]);
  }

  template <int kFirst, int kSearched>
  MACROSTEP_INLINE CrossingSearch<kSearched> open_search(const Model& f) const {
    CrossingSearch<kSearched> search;
    MACROSTEP_EACH
    for (int j = 0; j < kSearched; ++j) {
      search.cell[j] = cell_of(f, kFirst + j);
      search.band[j] = arming.bands[kFirst + j];
      search.needs_depth[j] = arming.has_bounced[kFirst + j];
      search.margin[j] = real(0);
    }
    return search;
  }

  template <int kFirst, int kSearched, class Path>
  MACROSTEP_INLINE void find(Cut& cut, CrossingSearch<kSearched>& search, const Model& f,
                             const Path& path, Real from, Real to, Mask active) {
    search.run(path, from, to, active);
    cut.happens = search.is_cut;
    MACROSTEP_EACH
    for (int j = 0; j < kSearched; ++j) {
      const int k = kFirst + j;
      const Real side = search.side[j];
      const Real level = search.level[j];
      // After a pole, a floor is not in the neighbouring cell.
      const Real beyond = !Model::is_floor(k)
                              ? select(level == level, side, level)
                              : select(side > real(0), max(f.mode[k] + side, floor(level)),
                                       min(f.mode[k] + side, floor(level)));
      cut.blocks[k] = search.exit[j];
      cut.next[k] = select(side == real(0), f.mode[k], beyond);
      arming.bands[k] = search.band[j];
    }
  }

  // Two switches on one surface cannot both slide, and are sent back to where they came from. So of
  // those that come again only the first tries, and none that has been carried further each time.
  MACROSTEP_INLINE void cross(Model& f, const Cut& cut, const Modes& tolerances) const {
    Mask has_tried{};
    MACROSTEP_EACH
    for (int k = 0; k < kCount; ++k) {
      const Real next = cut.next[k];
      const Mask leaves = crosses(f, cut, k);
      if (k >= kWeights) {
        leave_surface(f, k, leaves, next > real(0));
      } else if (can_slide(k)) {
        const Mask is_adjacent = abs(next - f.mode[k]) <= real(Model::is_floor(k) ? 1 : 2);
        const Mask is_barred = (cut.blocks[k] == real(kAtDisarmedWall)) &
                               (has_tried | arming.has_strayed(k, tolerances[k]));
        const Mask may_slide = leaves & is_adjacent & !is_barred & (cut.blocks[k] != real(kByJump));
        has_tried = has_tried | may_slide;
        const Real lower = Model::is_floor(k) ? smaller(next, f.mode[k]) : real(-1);
        hold(f, k, leaves, select(may_slide, lower, next));
        f.mode[k + Model::kSliders] = select(may_slide, real(0), f.mode[k + Model::kSliders]);
      } else {
        hold(f, k, leaves, next);
      }
    }
  }

  // Returns the lanes in which a mode has changed.
  static MACROSTEP_INLINE Mask follow_levels(Model& f, const Modes& before, const Modes& levels,
                                             const Modes& noise, Mask where) {
    Mask moved{};
    MACROSTEP_EACH
    for (int k = 0; k < kWeights; ++k) {
      const Real mode = Model::is_floor(k) ? floor(levels[k]) : sign(levels[k]);
      const Mask has_changed = (levels[k] != before[k]) & !(abs(levels[k] - before[k]) <= noise[k]);
      const Mask follows = where & (has_changed | !is_held(f.mode[k]));
      const Mask differs = (mode != f.mode[k]) & (is_held(mode) | is_held(f.mode[k]));
      moved = moved | (follows & (differs | slides(f, k)));
      hold(f, k, follows, mode);
    }
    return moved;
  }

  static MACROSTEP_INLINE Mask stop_sliding(Model& f, const Modes& levels, Mask where) {
    Mask stopped{};
    MACROSTEP_EACH
    for (int k = kWeights; k < kCount; ++k) {
      const Mask stops = where & is_held(f.mode[k]) & !Interval(real(0), real(1)).holds(levels[k]);
      leave_surface(f, k, stops, levels[k] > real(0));
      stopped = stopped | stops;
    }
    return stopped;
  }

  static MACROSTEP_INLINE void leave_surface(Model& f, int weight, Mask where, Mask upwards) {
    const int k = weight - Model::kSliders;
    const Real upper = Model::is_floor(k) ? f.mode[k] + real(1) : real(1);
    hold(f, k, where, select(upwards, upper, f.mode[k]));
  }
};

}  // namespace macrostep::kernel
