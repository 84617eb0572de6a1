#include "reference/lookout.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

namespace macrostep {
namespace {

constexpr int kEnclosuresOfPeak = 200;  // in a step

// What an input may reach within a step that has these values at its ends.
Span room_around(double first, double last) {
  const auto [low, high] = std::minmax(first, last);
  const double room = (high - low + std::max(-low, high)) / 4 + 1e-300;
  return {low - room, high + room};
}

}  // namespace

Lookout::Lookout(const System& system, double span)
    : system_(system),
      span_(span),
      timed_(system.field().inputs.size() - system.field().peaks),
      guards_(system.tape(system.field().guards)),
      margins_(system.tape(system.field().margins)),
      inputs_(system.tape(std::span(system.field().inputs).first(timed_))),
      peaks_(system.tape(std::span(system.field().inputs).subspan(timed_))),
      guards_before_(guards_.size()) {
  for (const NodeId input : system.field().inputs)
    enclosures_.push_back(system.interval_tape(input));
}

bool Lookout::is_quiet(double from, double to) {
  if (timed_ == 0 || to - from < 1e-12 * std::abs(from) + 1e-20 * span_) return true;
  const bool tolerates_no_bound = to - from < 1e-4 * span_;
  std::vector<double> first(inputs_.size());
  inputs_.evaluate(from, nullptr);
  inputs_.copy_to(first.data());
  inputs_.evaluate(to, nullptr);
  const Box box = system_.box({}, {from, to});
  for (std::size_t k = 0; k < first.size(); ++k) {
    const Span allowed = room_around(first[k], inputs_[k]);
    const Span range = enclosures_[k].evaluate(box);
    const double excess = std::max(range.high - allowed.high, allowed.low - range.low);
    if (!(excess > 0) || (std::isinf(excess) && tolerates_no_bound)) continue;
    // Where 1 - tanh(t)^2 is rounded to 0, its enclosure is not.
    const Span early = enclosures_[k].evaluate(system_.box({}, {from, from}));
    const Span late = enclosures_[k].evaluate(system_.box({}, {to, to}));
    const Span exact = room_around(std::min(early.low, late.low), std::max(early.high, late.high));
    if (!(range.low >= exact.low && range.high <= exact.high && std::isfinite(excess)))
      return false;
  }
  return true;
}

// By branch and bound, so that only a value that is truly taken counts.
bool Lookout::escapes(std::size_t k, const Path& path, Span within, Span allowed) {
  int enclosures_left = kEnclosuresOfPeak;
  for (std::deque<Span> open{within}; !open.empty() && enclosures_left-- > 0; open.pop_front()) {
    const auto [from, to] = open.front();
    const Span range = enclosures_[timed_ + k].evaluate(
        system_.box(path.box_over(from, to), {path.time_at(from), path.time_at(to)}));
    if (range.low >= allowed.low && range.high <= allowed.high) continue;
    const double middle = from + (to - from) / 2;
    peaks_.evaluate(path.time_at(middle), path.state_at(middle).data());
    if (peaks_[k] < allowed.low || peaks_[k] > allowed.high) return true;
    open.insert(open.end(), {{from, middle}, {middle, to}});
  }
  return false;
}

bool Lookout::is_quiet(const Path& path, double from, double to) {
  for (std::size_t k = 0; k < peaks_.size(); ++k) {
    peaks_.evaluate(path.time_at(from), path.state_at(from).data());
    const double first = peaks_[k];
    peaks_.evaluate(path.time_at(to), path.state_at(to).data());
    if (escapes(k, path, {from, to}, room_around(first, peaks_[k]))) return false;
  }
  return is_quiet(path.time_at(from), path.time_at(to));
}

void Lookout::start(double t, const StateVector& u) {
  guards_.evaluate(t, u.data());
  guards_.copy_to(guards_before_.data());
}

Lookout::Verdict Lookout::judge(double t, const StateVector& u, const StateVector& units) {
  margins_.evaluate(t, u.data(), units.data());
  for (std::size_t k = 0; k < margins_.size(); ++k) {
    if (margins_[k] < 0) return Verdict::outside_domain;
  }
  guards_.evaluate(t, u.data());
  for (std::size_t k = 0; k < guards_.size(); ++k) {
    if ((guards_[k] < 0 && guards_before_[k] > 0) || (guards_[k] > 0 && guards_before_[k] < 0))
      return Verdict::too_long;
  }
  guards_.copy_to(guards_before_.data());
  return Verdict::good;
}

}  // namespace macrostep
