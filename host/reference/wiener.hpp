#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "study/problem.hpp"

namespace macrostep {

using Dice = std::vector<std::array<double, 4>>;

/// A member's draws of noise, from Random123's Philox, to replay those of kernel/noise.hpp.
class Wiener {
 public:
  explicit Wiener(const Problem& problem);

  void start(std::uint64_t member);
  /// A standard normal for each of the model's noise terms, for the next step.
  const std::vector<double>& next();
  /// Four more for each state, for the path within the last step; 0 where there is no noise.
  Dice dice(std::uint32_t serial) const;

 private:
  std::array<double, 4> block(std::size_t term, std::uint64_t counter) const;

  const Model& model_;
  std::vector<std::uint64_t> keys_;
  std::vector<double> normals_;
  std::uint64_t member_ = 0;
  std::uint64_t step_ = 0;
};

}  // namespace macrostep
