#include "reference/rough_gauges.hpp"

#include <algorithm>
#include <cmath>

#include "reference/line.hpp"

namespace macrostep {
namespace {

constexpr double kEdgeSlack = 1e-4;  // of the piece

// The bridges of the curves along a piece, as in kernel/rough_features.hpp.
class CurveBridges {
 public:
  CurveBridges(Roughness& roughness, const Leg& piece, const StateVector& lift, const Dice& dice)
      : roughness_(roughness),
        piece_(piece),
        dice_(dice),
        units_(fixed_step_units(piece.start, piece.end)),
        to_(roughness.curves_at(piece.t + piece.length, piece.end, units_)),
        from_(roughness.curves_at(piece.t, piece.start, units_)),
        loadings_(roughness.curve_loadings(piece, units_)) {
    const std::vector<double> tolerances = roughness.curve_tolerances(piece, units_);
    for (std::size_t c = 0; c < loadings_.size(); ++c) {
      const Loading& own = loadings_[c];
      const bool is_free = own.is_rough(piece.length, tolerances[c]) && !own.is_tied_to(lift);
      nearness_.push_back(is_free ? own.nearness(piece.length, tolerances[c]) : NAN);
    }
    const std::vector<bool>& is_floor = roughness.curves().is_floor;
    for (std::size_t c = 0; c < is_floor.size(); ++c)
      cell_walls_.push_back(Wall::of_cell(is_floor[c], roughness.cell(c), from_[c], to_[c]));
  }

  void amend_peak(Gauge& gauge, std::size_t c, double side, const StateVector& unwatched) {
    const Bridge own = bridge(c, {side, 0});
    if (!loadings_[c].is_tied_to(unwatched) && !std::isnan(nearness_[c]) && own.is_diffusive()) {
      const double height = std::min(own.summit(), side * at_summit(c, side, own)[c]);
      gauge.see({time(own.summit_time()), side * height, 0});
    }
    for_each_next_cell(c, [&](double t, double value) { gauge.see({t, value, 0}); });
  }

  void amend_crossings(Gauge& gauge, const Gauge& earlier, std::size_t c, bool holds_at_zero) {
    const auto recount = [&](double t, double on_chord) {
      if (gauge.crossings() == earlier.crossings() + on_chord) gauge.recount(earlier, t);
    };
    const double side = from_[c] < 0 ? 1 : -1;
    if (const Bridge own = bridge(c, {side, 0}); - own.from > nearness_[c] && own.passes()) {
      if (own.to < 0 ? side * at_summit(c, side, own)[c] > 0 : side > 0)
        recount(time(own.passage_time()), own.to < 0 ? 0 : 1);
    }
    const auto holds = [&](double value) { return holds_at_zero ? value >= 0 : value > 0; };
    for_each_next_cell(c, [&](double t, double value) {
      if (holds(from_[c]) == holds(to_[c]) && holds(value) != holds(from_[c])) recount(t, 0);
    });
  }

  bool turns_true(std::size_t c, const StateVector& nudge, bool holds_at_zero) {
    const auto holds = [&](double side) {
      const double value =
          roughness_.curves_at(time(1), moved_by(piece_.end, side, nudge), units_)[c];
      return holds_at_zero ? value >= 0 : value > 0;
    };
    return holds(1) && !holds(-1);
  }

 private:
  double time(double theta) const { return piece_.t + theta * piece_.length; }

  Bridge bridge(std::size_t c, Wall wall) const {
    return loadings_[c].bridge(wall, from_[c], to_[c], piece_.length, dice_);
  }

  std::vector<double> at_summit(std::size_t c, double side, const Bridge& own) {
    const double theta = own.summit_time();
    const double over_chord = own.summit() - std::lerp(own.from, own.to, theta);
    const StateVector u = moved_by(between(piece_.start, piece_.end, theta), side * over_chord,
                                   loadings_[c].lift(units_.size()));
    return roughness_.curves_at(time(theta), u, units_);
  }

  // For a curve with no noise of its own: when the path grazes another cell, and its value there.
  template <class Visit>
  void for_each_next_cell(std::size_t curve, Visit visit) {
    for (std::size_t c = 0; c < cell_walls_.size() && loadings_[curve].rate() == 0; ++c) {
      const Bridge own = bridge(c, cell_walls_[c]);
      if (-own.from > nearness_[c] && own.to < 0 && own.passes())
        visit(time(own.passage_time()), at_summit(c, cell_walls_[c].side, own)[curve]);
    }
  }

  Roughness& roughness_;
  const Leg& piece_;
  const Dice& dice_;
  StateVector units_;
  std::vector<double> to_;
  std::vector<double> from_;
  std::vector<Loading> loadings_;
  std::vector<double> nearness_;  // NaN where a curve keeps to the chord
  std::vector<Wall> cell_walls_;
};

}  // namespace

void record_rough_piece(Recorder& recorder, Roughness& roughness, const Model& model,
                        const Leg& piece, const StateVector& lift, const Dice& dice,
                        const StateVector& nudge, const StateVector& unwatched) {
  const std::span<Gauge> gauges = recorder.gauges();
  const std::vector<Gauge> earlier(gauges.begin(), gauges.end());
  if (piece.length > 0)
    recorder.follow(Line(piece.t, piece.length, piece.start, piece.end), 0, piece.length);
  if (!roughness.has_noisy_curves()) return;

  CurveBridges bridges(roughness, piece, lift, dice);
  auto curve = roughness.curves().of_signal.begin();
  for (std::size_t m = 0; m < gauges.size(); ++m) {
    const Measure& measure = model.measures[m];
    const Statistic statistic = measure.statistic;
    if (statistic == Statistic::final) continue;
    const std::size_t c = *curve++;
    if (gauges[m].is_of_area() || measure.from > piece.t + kEdgeSlack * piece.length ||
        measure.to < piece.t + (1 - kEdgeSlack) * piece.length)
      continue;
    if (measure.is_of_condition()) {
      bridges.amend_crossings(gauges[m], earlier[m], c, gauges[m].holds_at_zero());
      if (!nudge.empty() && gauges[m].has_begun() &&
          bridges.turns_true(c, nudge, gauges[m].holds_at_zero()))
        gauges[m].turn_true(earlier[m], piece.t + piece.length);
    } else {
      const bool is_lowest = statistic == Statistic::min || statistic == Statistic::argmin;
      bridges.amend_peak(gauges[m], c, is_lowest ? -1 : 1, unwatched);
    }
  }
}

}  // namespace macrostep
