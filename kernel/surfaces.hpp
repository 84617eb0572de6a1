#pragma once

#include "switches.hpp"

namespace macrostep::kernel {

// The switches of a model at an instant of its events: which are crossed, and on which side of them
// the jumps leave it.
template <class Model>
class Surfaces {
 public:
  using State = typename Model::State;
  using Cut = typename Switches<Model>::Cut;

  // Settles the switches. Those that are about to be crossed, within rounding or the time
  // `slack`, belong to the same instant, so that the order of their events is not left to rounding.
  MACROSTEP_INLINE void cross(Model& f, Switches<Model>& switches, Cut& cut, const State& u,
                              const State& size, const State& units, Real slack) {
    levels_ = f.levels(cut.t, u);
    const State slope = f(cut.t, u);
    rates_ = f.level_rates(cut.t, u, slope);
    rounding_ = switches.level_rounding(f, cut.t, u, size);
    const Modes reach =
        Modes::of([&](int k) { return rounding_[k] + slack * finite_or_zero(abs(rates_[k])); });
    add_imminent(f, switches, cut, u, slope, units, reach);
    tolerances_ = f.level_tolerances(cut.t, u, units);
    is_worn_ = Mask{};
    MACROSTEP_EACH
    for (int k = 0; k < kCrossable; ++k) {
      const Mask is_on_wall =
          cut.happens & (cut.blocks[k] != real(0)) & (cut.blocks[k] != real(kByJump));
      side_[k] = select(is_on_wall, sign(cut.next[k] - f.mode[k]), real(0));
      wall_[k] = Model::is_floor(k) ? larger(cut.next[k], f.mode[k]) : real(0);
    }
    exits_ = cut.blocks;
    switches.settle(f, cut, u, units);

    // Where its floor has jumped, mod(t, 12) is 0 but for rounding.
    const Modes levels = f.levels(cut.t, u);
    MACROSTEP_EACH
    for (int k = 0; k < kCrossable; ++k) {
      if (Model::is_floor(k) || !Model::is_trigger(k)) continue;
      const Mask has_landed = abs(levels[k]) <= real(2) * reach[k];
      const Mask has_jumped = abs(levels[k] - levels_[k]) > real(2) * reach[k];
      switches.hold(f, k, cut.happens & has_jumped & has_landed, real(0) * f.mode[k]);
    }
    levels_ = levels;
  }

  // Calls `look` with the levels that have just been crossed at 0, where an equality holds.
  template <class Look>
  MACROSTEP_INLINE void on_walls(Model& f, Look look) const {
    const Modes beyond = f.mode;
    MACROSTEP_EACH
    for (int k = 0; k < kCrossable; ++k) {
      if (!Model::is_floor(k)) f.mode[k] = select(abs(side_[k]) > real(0), real(0), f.mode[k]);
    }
    look();
    f.mode = beyond;
  }

  // Whether a level has bounced again, after a hop too small to arm its wall.
  MACROSTEP_INLINE Mask is_worn() const { return is_worn_; }

  // After event e. A level that its jump leaves on the wall just crossed has no side of its own. If
  // it bounces, it is back before the wall, and so no hop is too small to be seen. If the event has
  // put it there, as x = 1 does when x < 1, it is on the surface. Otherwise it stays beyond.
  MACROSTEP_INLINE void follow_jump(Model& f, Switches<Model>& switches, int e, Mask where, Real t,
                                    const State& u) {
    const Modes levels = f.levels(t, u);
    const Modes rates = f.level_rates(t, u, f(t, u));
    Modes before = levels_;
    MACROSTEP_EACH
    for (int k = 0; k < kCrossable; ++k) {
      const Real side = side_[k];
      const Mask stays = where & (abs(side) > real(0)) &
                         (abs(levels[k] - wall_[k]) <= abs(levels_[k] - wall_[k]) + rounding_[k]);
      // The slope of a stiff state is noisy, so the jump must have made the difference.
      const Mask bounces = stays & (side * rates[k] < real(0)) &
                           (side * (rates_[k] - rates[k]) > real(0.5) * abs(rates_[k]));
      const Mask is_pinned =
          Model::pinned_by(k) == e ? stays & !bounces & (levels[k] == real(0)) : Mask{};
      const Real back = Model::is_floor(k) ? wall_[k] - ones(side > real(0)) : -side;
      switches.hold(f, k, bounces | is_pinned, select(bounces, back, real(0)));
      switches.arming.disarm(k, bounces | is_pinned, switches.cell_of(f, k), levels[k],
                             tolerances_[k], true);
      is_worn_ = is_worn_ | (bounces & (exits_[k] == real(kAtDisarmedWall)));
      before[k] = select(stays, levels[k], before[k]);
      side_[k] = select(where & !stays, real(0), side);
    }
    switches.follow(f, where, t, u, before);
    levels_.assign_where(where, before);
  }

 private:
  using Modes = Vector<Model::kSwitches>;
  static constexpr int kCrossable = Model::kSwitches - Model::kSliders;  // all but the weights

  // Adds to the cut the levels that the equations drive over a wall within their `reach`.
  MACROSTEP_INLINE void add_imminent(const Model& f, const Switches<Model>& switches, Cut& cut,
                                     const State& u, const State& slope, const State& units,
                                     const Modes& reach) const {
    const auto gap = [&](int k, Real level) {
      const Interval cell = with_band(switches.cell_of(f, k), switches.arming.bands[k]);
      return select(rates_[k] > real(0), cell.high - level, level - cell.low);
    };
    // The time that takes each well over its wall, or 0.
    const Modes lapses = Modes::of([&](int k) {
      // One that starts on its surface leaves it only after this instant.
      const Mask has_side = switches.has_side(k, f.mode[k]);
      const Mask is_near =
          cut.happens & (cut.blocks[k] == real(0)) & has_side & (gap(k, levels_[k]) <= reach[k]);
      return select(is_near, finite_or_zero(real(2) * reach[k] / abs(rates_[k])), real(0));
    });
    if (!any(lapses.size() > real(0))) return;
    const Modes unsure = f.rate_tolerances(cut.t, u, units);
    const auto is_driven = [&](int k) {
      return (lapses[k] > real(0)) &
             Arming<Model>::is_driven(sign(rates_[k]), rates_[k], unsure[k]);
    };
    Real lapse = real(0);
    MACROSTEP_EACH
    for (int k = 0; k < kCrossable; ++k)
      lapse = select(is_driven(k), larger(lapses[k], lapse), lapse);
    // Beside a pole a level seems within rounding of anything, but does not get there.
    const Modes later = f.levels(cut.t + lapse, u + lapse * slope);
    MACROSTEP_EACH
    for (int k = 0; k < kCrossable; ++k) {
      const Mask is_imminent = is_driven(k) & (gap(k, later[k]) <= real(0));
      const Real side = sign(rates_[k]);
      cut.blocks[k] = select(is_imminent, real(kAtWall), cut.blocks[k]);
      cut.next[k] = select(is_imminent, Model::is_floor(k) ? f.mode[k] + side : side, cut.next[k]);
    }
  }

  Modes tolerances_;
  Modes rounding_;
  Modes levels_;
  Modes rates_;  // before the instant
  Modes side_;   // +1 or -1 where a level has crossed `wall_` and is still on it
  Modes wall_;
  Modes exits_;
  Mask is_worn_;
};

}  // namespace macrostep::kernel
