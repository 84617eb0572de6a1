#include "reference/gauge.hpp"

#include <algorithm>
#include <cmath>

namespace macrostep {

void Gauge::see(const Point& point) {
  const bool is_lowest = statistic_ == Statistic::min || statistic_ == Statistic::argmin;
  see_height(point.t, is_lowest ? -point.value : point.value, point.tolerance);
  see_level(point);
  has_begun_ = true;
}

void Gauge::see_height(double t, double height, double tolerance) {
  const double margin = 100 * tolerance;
  if (height > tied_height_ + 2 * margin) {
    tied_from_ = height > best_ + margin ? t : best_time_;
    tied_height_ = height;
  }
  if (height >= best_ - margin) tied_to_ = t;
  if (height <= best_) return;
  best_ = height;
  best_time_ = t;
}

// The two sides count as equal within a hundredth of the tolerance, and differ beyond twice it.
void Gauge::see_level(const Point& point) {
  const bool is_apart = holds_ != holds_at_zero_;
  const double distance = holds_at_zero_ ? -point.value : point.value;
  const double needed = !has_begun_     ? (holds_at_zero_ ? 0.01 : 0)
                        : point.is_turn ? 0
                        : is_apart      ? 0.01
                                        : 2;
  if (point.value != level_) arrives_ = point.value > level_ && point.value >= -2 * point.tolerance;
  const bool held = holds_;
  // The level must fall for the condition to end. After a `touch` it is at 0 but for noise.
  const bool lasts = held && point.value >= level_ - (is_touched_ ? 2 * point.tolerance : 0);
  holds_ = lasts || (distance > needed * point.tolerance) != holds_at_zero_;
  is_touched_ = is_touched_ && lasts && point.value <= 2 * point.tolerance;
  if (!is_touched_) level_ = point.value;
  if (holds_ == held) return;
  const double t = std::isnan(rise_) ? point.t : rise_;
  rise_ = kNone;
  if (holds_ && has_begun_) count(t);
}

void Gauge::touch(double t) {
  is_touched_ = arrives_;
  if (holds_ || !arrives_) return;
  holds_ = true;
  rise_ = kNone;
  count(t);
}

void Gauge::recount(const Gauge& earlier, double t) {
  count_ = earlier.count_;
  last_ = earlier.last_;
  min_gap_ = earlier.min_gap_;
  max_gap_ = earlier.max_gap_;
  count(t);
}

void Gauge::turn_true(const Gauge& earlier, double t) {
  recount(earlier, t);
  holds_ = is_touched_ = arrives_ = true;
  rise_ = kNone;
}

void Gauge::count(double t) {
  min_gap_ = std::fmin(min_gap_, t - last_);
  max_gap_ = std::fmax(max_gap_, t - last_);
  if (count_++ == 0) first_ = t;
  last_ = t;
}

void Gauge::add_area(double area, double length) {
  area_ += area;
  length_ += length;
}

double Gauge::value() const {
  if (is_spoilt_) return kNone;
  switch (statistic_) {
    case Statistic::max:
      return has_begun_ ? best_ : kNone;
    case Statistic::min:
      return has_begun_ ? -best_ : kNone;
    case Statistic::integral:
      return static_cast<double>(area_);
    case Statistic::mean:
      return static_cast<double>(area_ / length_);
    case Statistic::count:
      return count_;
    case Statistic::period:
      return (last_ - first_) / (count_ - 1);
    case Statistic::first:
      return first_;
    case Statistic::last:
      return last_;
    case Statistic::min_gap:
      return min_gap_;
    case Statistic::max_gap:
      return max_gap_;
    default:
      return best_time_;
  }
}

double Gauge::tie() const { return std::fmax(best_time_ - tied_from_, tied_to_ - best_time_); }

}  // namespace macrostep
