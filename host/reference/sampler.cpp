#include "reference/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace macrostep {
namespace {

constexpr double kFiner = 1e-3;   // than the study's tolerance, as the reference's steps are
constexpr int kMostDoubts = 300;  // halvings on the word of an enclosure alone

double finite_size(double x) { return std::isfinite(x) ? std::abs(x) : 0; }

}  // namespace

Sampler::Sampler(const System& system, const Path& path, const StateVector& units, double rtol,
                 SignalTapes& tapes, Gauge& gauge)
    : system_(system),
      path_(path),
      units_(units),
      fine_units_(units),
      rtol_(rtol),
      tapes_(tapes),
      gauge_(gauge),
      largest_bumps_(tapes.bumps.size()) {
  for (double& unit : fine_units_) unit *= std::max(kFiner, 1e-14 / rtol);
}

Sampler::Sample Sampler::sample(double clock) {
  tapes_.value.evaluate(path_.time_at(clock), path_.state_at(clock).data(), units_.data());
  return {clock, tapes_.value[0]};
}

double Sampler::tolerance_at(double clock, const StateVector& units) {
  tapes_.tolerance.evaluate(path_.time_at(clock), path_.state_at(clock).data(), units.data());
  return tapes_.tolerance[0];
}

void Sampler::cover(double from, double to) {
  shortest_ = 1e-15 * std::max({to - from, std::abs(from), std::abs(to)});
  usual_size_ = std::max(finite_size(sample(from).value), finite_size(sample(to).value));
  cover_part(from, to);
}

void Sampler::cover_part(double from, double to) {
  Panel panel;
  double size = 0;
  bool has_number = false;
  for (std::size_t j = 0; j <= kParts; ++j) {
    panel[j] = sample(std::lerp(from, to, static_cast<double>(j) / kParts));
    size = std::max(size, finite_size(panel[j].value));
    has_number = has_number || std::isfinite(panel[j].value);
  }
  const double middle = panel[kParts / 2].clock;
  // The clock's rounding moves the samples of a short, steep step.
  const double jitter =
      finite_size(panel.back().value - panel.front().value) * 0.2 * shortest_ / (to - from);
  const double allowed =
      tolerance_at(middle, fine_units_) + std::max(kFiner * rtol_, 1e-14) * size + jitter + 1e-300;
  const bool is_resolved = is_smooth(panel, allowed);
  if (!is_resolved) doubts_ = 0;
  if (is_resolved && (doubts_ > kMostDoubts || !may_hide_bump(panel)))
    return accept(panel, allowed);
  if (has_number && to - from > shortest_) {
    doubts_ += is_resolved ? 1 : 0;
    cover_part(from, middle);
    return cover_part(middle, to);
  }
  // A jump, a pole or a point where the signal is not defined.
  may_hide_bump(panel);
  const bool is_pole = is_unbounded_ && size > 1e3 * usual_size_;
  if ((!has_number && to - from > shortest_) || (is_pole && !gauge_.is_of_condition()))
    gauge_.spoil();
  if (std::isinf(panel[0].value)) pass(panel[0], 0, false);
}

// By its fifth differences, which are some 30 times the error of a quartic.
bool Sampler::is_smooth(const Panel& panel, double allowed) {
  for (std::size_t j = 0; j + 5 <= kParts; ++j) {
    const auto pair = [&](std::size_t k) { return panel[j + k].value - panel[j + 5 - k].value; };
    if (!(std::abs(pair(0) - 5 * pair(1) + 10 * pair(2)) <= 30 * allowed)) return false;
  }
  return true;
}

bool Sampler::may_hide_bump(const Panel& panel) {
  if (tapes_.enclosures.empty()) return false;
  std::vector<Span> seen(tapes_.bumps.size(), {kInfinity, -kInfinity});
  for (const std::size_t j : {std::size_t{0}, kParts / 2, kParts}) {
    tapes_.bumps.evaluate(path_.time_at(panel[j].clock), path_.state_at(panel[j].clock).data());
    for (std::size_t b = 0; b < seen.size(); ++b) {
      seen[b] = {std::min(seen[b].low, tapes_.bumps[b]), std::max(seen[b].high, tapes_.bumps[b])};
      largest_bumps_[b] = std::max(largest_bumps_[b], finite_size(tapes_.bumps[b]));
    }
  }
  const double from = panel.front().clock;
  const double to = panel.back().clock;
  const Box box = system_.box(path_.box_over(from, to), {path_.time_at(from), path_.time_at(to)});
  bool exceeds = is_unbounded_ = false;
  for (std::size_t b = 0; b < seen.size(); ++b) {
    if (seen[b].low > seen[b].high) continue;
    const Span range = tapes_.enclosures[b].evaluate(box);
    const double excess = std::max(range.high - seen[b].high, seen[b].low - range.low);
    exceeds = exceeds || excess > (seen[b].high - seen[b].low + largest_bumps_[b]) / 4 + 1e-300;
    is_unbounded_ = is_unbounded_ || std::isinf(excess);
  }
  return exceeds;
}

void Sampler::accept(const Panel& panel, double allowed) {
  const double from = panel.front().clock;
  const double to = panel.back().clock;
  // Boole's rule on each half.
  constexpr std::array<double, kParts + 1> kWeights{7, 32, 12, 32, 14, 32, 12, 32, 7};
  double sum = 0;
  for (std::size_t j = 0; j <= kParts; ++j) sum += kWeights[j] * panel[j].value;
  gauge_.add_area((to - from) * sum / 180, to - from);
  if (gauge_.is_of_area()) return;

  // With a sample just inside each end, every turn has one on either side.
  std::vector<Sample> points(panel.begin(), panel.end());
  points.insert(points.begin() + 1, sample(std::lerp(from, to, 1e-4)));
  points.insert(points.end() - 1, sample(std::lerp(to, from, 1e-4)));
  const double tolerance = tolerance_at(panel[kParts / 2].clock, units_);
  pass(points.front(), tolerance, false);
  for (std::size_t j = 1; j + 1 < points.size(); ++j) {
    const double before = points[j].value - points[j - 1].value;
    const double after = points[j + 1].value - points[j].value;
    const double change = std::abs(before - after);
    const bool turns = (before > 0) != (after > 0) && change > 0.01 * allowed;
    if (turns) points[j] = climb(points[j - 1].clock, points[j + 1].clock, before > 0 ? 1 : -1);
    pass(points[j], tolerance, turns && change > 0.02 * tolerance);
  }
  pass(points.back(), tolerance, false);
}

// By golden sections.
Sampler::Sample Sampler::climb(double from, double to, double direction) {
  constexpr double kShare = std::numbers::phi - 1;
  Sample best = sample(std::lerp(from, to, kShare));
  for (int i = 0; i < 40; ++i) {
    const Sample other = sample(std::lerp(to, from, kShare));
    if (direction * other.value > direction * best.value) {
      to = std::exchange(best, other).clock;
    } else {
      from = std::exchange(to, other.clock);
    }
  }
  return best;
}

void Sampler::pass(const Sample& point, double tolerance, bool is_turn) {
  if (gauge_.is_of_condition() && previous_ && previous_->value <= 0 && point.value > 0) {
    Span bracket{previous_->clock, point.clock};
    for (int i = 0; i < 50; ++i) {
      const double middle = std::midpoint(bracket.low, bracket.high);
      (sample(middle).value > 0 ? bracket.high : bracket.low) = middle;
    }
    gauge_.see_rise(path_.time_at(bracket.high));
  }
  gauge_.see({path_.time_at(point.clock), point.value, tolerance, is_turn});
  previous_ = point;
}

}  // namespace macrostep
