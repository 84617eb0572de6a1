#include "reference/wiener.hpp"

#include <Random123/philox.h>

#include <cmath>
#include <numbers>

namespace macrostep {

Wiener::Wiener(const Problem& problem)
    : model_(problem.model), normals_(problem.model.noise.size()) {
  for (const Noise& noise : problem.model.noise)
    keys_.push_back(problem.ensemble.noise_key(problem.model.states[noise.state]));
}

void Wiener::start(std::uint64_t member) {
  member_ = member;
  step_ = 0;
}

std::array<double, 4> Wiener::block(std::size_t term, std::uint64_t counter) const {
  const auto low = [](std::uint64_t x) { return static_cast<std::uint32_t>(x); };
  const auto high = [](std::uint64_t x) { return static_cast<std::uint32_t>(x >> 32U); };
  const auto words =
      r123::Philox4x32()({{low(counter), high(counter), low(member_), high(member_)}},
                         {{low(keys_[term]), high(keys_[term])}});
  std::array<double, 4> normals{};
  for (const std::size_t k : {0, 2}) {
    const double radius = std::sqrt(-2 * std::log((words[k] + 0.5) * 0x1p-32));
    const double angle = 2 * std::numbers::pi * ((words[k + 1] + 0.5) * 0x1p-32);
    normals[k] = radius * std::cos(angle);
    normals[k + 1] = radius * std::sin(angle);
  }
  return normals;
}

const std::vector<double>& Wiener::next() {
  for (std::size_t k = 0; k < keys_.size(); ++k) normals_[k] = block(k, step_ / 4)[step_ % 4];
  ++step_;
  return normals_;
}

Dice Wiener::dice(std::uint32_t serial) const {
  const std::uint64_t last = step_ - 1;
  const std::uint64_t counter = last / 4 | (last % 4 + 1) << 40U | std::uint64_t{serial} << 43U;
  Dice dice(model_.size());
  for (std::size_t k = 0; k < keys_.size(); ++k) dice[model_.noise[k].state] = block(k, counter);
  return dice;
}

}  // namespace macrostep
