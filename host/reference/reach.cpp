#include "reference/reach.hpp"

#include <algorithm>
#include <cmath>

#include "field/readers.hpp"
#include "kernel/launch.hpp"

namespace macrostep {
namespace {

enum ReaderTape { kValues, kSpreads, kGains, kDepthGains };

// These three have the reasons of their namesakes in kernel/readers.hpp.
constexpr double kReaderSlack = 10;
constexpr double kResolvedReading = 1e3;
constexpr double kWrongReading = 1e-3;
constexpr double kStateRounding = 0x1p-50;

}  // namespace

Reach::Reach(const System& system, double start) : sizes_(system.size()) {
  Graph graph = system.model().graph;
  const Readers readers = find_readers(graph, system.model(), start);
  for (const auto* roots :
       {&readers.values, &readers.spreads, &readers.gains, &readers.depth_gains})
    tapes_.emplace_back(graph, *roots, system.model().shared).bind_assigned(system.assigned());
}

void Reach::set_member(std::span<const double> varied) {
  for (Tape& tape : tapes_) tape.set_member(varied);
}

void Reach::start() {
  largest_.assign(tapes_[kValues].size(), 0);
  least_.assign(largest_.size(), kInfinity);
  std::ranges::fill(sizes_, kInfinity);
  has_held_ = false;
  doubt_ = 0;
}

std::vector<double> Reach::weigh_readings(double t, const StateVector& u, const StateVector& units,
                                          double rtol) {
  tapes_[kValues].evaluate(t, u.data());
  tapes_[kSpreads].evaluate(t, u.data(), units.data());
  std::vector<double> weights(largest_.size());
  for (std::size_t k = 0; k < largest_.size(); ++k) {
    const double size = std::abs(tapes_[kValues][k]);
    const double spread = tapes_[kSpreads][k];
    if (std::isnormal(size)) {
      if (std::isfinite(least_[k]) || size > kResolvedReading * spread ||
          size - largest_[k] > kReaderSlack * spread)
        least_[k] = std::min(least_[k], spread);
      largest_[k] = std::max(largest_[k], size);
    }
    weights[k] = 1 / std::max(largest_[k], least_[k] / rtol);
  }
  return weights;
}

void Reach::see(double t, const StateVector& u, const StateVector& units,
                const StateVector& largest, double rtol, double span) {
  Tape& gains = tapes_[kGains];
  Tape& depth_gains = tapes_[kDepthGains];
  if (gains.size() + depth_gains.size() == 0) return;
  gains.evaluate(t, u.data(), weigh_readings(t, u, units, rtol).data());
  StateVector scales = largest;
  scales.push_back(span);
  depth_gains.evaluate(t, u.data(), scales.data());

  for (std::size_t i = 0; i < u.size(); ++i) {
    const double size = std::abs(u[i]);
    const double gain = std::max(gains.size() > 0 ? gains[i] : 0,
                                 depth_gains.size() > 0 ? std::min(depth_gains[i], 1 / size) : 0);
    sizes_[i] = kInfinity;
    if (largest[i] == 0 || !(gain > 0)) continue;
    if (gain * kLeastAtol > kWrongReading) doubt_ = i + 1;
    if (gain * kStateRounding * size > kWrongReading) doubt_ = kernel::kBlind;
    // A reader may need a low atol while the state already has one.
    if (gain * std::max(units[i], rtol * largest[i]) <= kReaderSlack * rtol) continue;
    sizes_[i] = 1 / gain;
    has_held_ = has_held_ || gain * units[i] > rtol;
  }
}

}  // namespace macrostep
