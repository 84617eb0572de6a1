#pragma once

#include <limits>
#include <vector>

#include "model/model.hpp"

namespace macrostep {

/// The statistics of one signal, from points in order of time between which it is monotone.
class Gauge {
 public:
  struct Point {
    double t;
    double value;
    double tolerance;
    bool is_turn = false;  ///< a clear one, and no noise
  };

  Gauge(Statistic statistic, bool holds_at_zero)
      : statistic_(statistic), holds_at_zero_(holds_at_zero) {}

  bool is_of_condition() const { return statistic_ >= Statistic::count; }
  bool is_of_area() const {
    return statistic_ == Statistic::integral || statistic_ == Statistic::mean;
  }

  void see(const Point& point);
  /// The signal passes through 0 upwards, before the next point.
  void see_rise(double t) { rise_ = t; }
  /// An event cuts the signal off. If that has just risen to 0, it counts as having crossed.
  void touch(double t);
  double crossings() const { return count_; }
  bool holds_at_zero() const { return holds_at_zero_; }
  /// In place of the crossings since it was as `earlier`, there has been one at t.
  void recount(const Gauge& earlier, double t);
  /// The same at the signal's last point, which is at 0; and from there the condition holds.
  void turn_true(const Gauge& earlier, double t);
  bool has_begun() const { return has_begun_; }
  void add_area(double area, double length);
  void spoil() { is_spoilt_ = true; }

  double value() const;
  /// How far from the extreme's time the signal comes all but as high.
  double tie() const;

 private:
  static constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

  void see_height(double t, double height, double tolerance);
  void see_level(const Point& point);
  void count(double t);

  Statistic statistic_;
  bool holds_at_zero_;
  bool is_spoilt_ = false;
  bool has_begun_ = false;

  double best_ = -std::numeric_limits<double>::infinity();
  double best_time_ = kNone;
  double tied_height_ = best_;
  double tied_from_ = kNone;
  double tied_to_ = kNone;

  long double area_ = 0;
  long double length_ = 0;

  double level_ = kNone;
  bool is_touched_ = false;
  bool arrives_ = false;
  bool holds_ = false;
  double rise_ = kNone;
  double count_ = 0;
  double first_ = kNone;
  double last_ = kNone;
  double min_gap_ = kNone;
  double max_gap_ = kNone;
};

}  // namespace macrostep
