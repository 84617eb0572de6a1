#pragma once

#include <cmath>
#include <numeric>

#include "tests/support/studies.hpp"

namespace macrostep::test {

struct Sample {
  double mean = 0;
  double variance = 0;
  double count = 0;

  explicit Sample(const std::vector<double>& values) : count(static_cast<double>(values.size())) {
    mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
    for (const double value : values) variance += std::pow(value - mean, 2) / (count - 1);
  }
  double error_of_mean() const { return std::sqrt(variance / count); }
  double error_of_variance() const { return variance * std::sqrt(2 / count); }  // if normal
};

template <class Value>
Sample sample_of(const Solved& solved, Value value) {
  std::vector<double> values(solved.study.members());
  for (std::size_t member = 0; member < values.size(); ++member) values[member] = value(member);
  return Sample(values);
}

inline Sample ends_of(const Solved& solved, std::size_t state) {
  return sample_of(solved, [&](std::size_t member) { return solved.end(member, state); });
}

inline Sample feature_of(const Solved& solved, std::size_t feature) {
  return sample_of(solved,
                   [&](std::size_t member) { return solved.sink->feature(member, feature); });
}

}  // namespace macrostep::test
