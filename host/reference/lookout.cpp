#include "reference/lookout.hpp"

#include <algorithm>
#include <cmath>

namespace macrostep {

Lookout::Lookout(const System& system, double span)
    : system_(system),
      span_(span),
      guards_(system.tape(system.field().guards)),
      margins_(system.tape(system.field().margins)),
      inputs_(system.tape(system.field().inputs)),
      guards_before_(guards_.size()) {
  for (const NodeId input : system.field().inputs)
    enclosures_.push_back(system.interval_tape(input));
}

bool Lookout::is_quiet(double from, double to) {
  if (enclosures_.empty() || to - from < 1e-12 * std::abs(from) + 1e-20 * span_) return true;
  const bool tolerates_no_bound = to - from < 1e-4 * span_;
  std::vector<double> first(inputs_.size());
  inputs_.evaluate(from, nullptr);
  inputs_.copy_to(first.data());
  inputs_.evaluate(to, nullptr);
  const Box box = system_.box({}, {from, to});
  for (std::size_t k = 0; k < first.size(); ++k) {
    const double low = std::min(first[k], inputs_[k]);
    const double high = std::max(first[k], inputs_[k]);
    const Span range = enclosures_[k].evaluate(box);
    const double excess = std::max(range.high - high, low - range.low);
    if (std::isinf(excess) && tolerates_no_bound) continue;
    if (excess > (high - low + std::max(-low, high)) / 4 + 1e-300) return false;
  }
  return true;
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
