#include "reference/wiener.hpp"

#include <Random123/philox.h>

#include <cmath>
#include <numbers>

namespace macrostep {

Wiener::Wiener(const Problem& problem) : normals_(problem.model.noise.size()) {
  for (const Noise& noise : problem.model.noise)
    keys_.push_back(problem.ensemble.noise_key(problem.model.states[noise.state]));
}

void Wiener::start(std::uint64_t member) {
  member_ = member;
  step_ = 0;
}

const std::vector<double>& Wiener::next() {
  const auto low = [](std::uint64_t x) { return static_cast<std::uint32_t>(x); };
  const auto high = [](std::uint64_t x) { return static_cast<std::uint32_t>(x >> 32U); };
  for (std::size_t k = 0; k < keys_.size(); ++k) {
    const auto words =
        r123::Philox4x32()({{low(step_ / 4), high(step_ / 4), low(member_), high(member_)}},
                           {{low(keys_[k]), high(keys_[k])}});
    const auto uniform = [&](std::size_t i) { return (words[(step_ & 2U) + i] + 0.5) * 0x1p-32; };
    const double angle = 2 * std::numbers::pi * uniform(1);
    normals_[k] =
        std::sqrt(-2 * std::log(uniform(0))) * (step_ % 2 == 0 ? std::cos(angle) : std::sin(angle));
  }
  ++step_;
  return normals_;
}

}  // namespace macrostep
