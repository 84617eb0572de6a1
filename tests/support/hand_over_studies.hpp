#pragma once

#include <cmath>

#include "tests/support/studies.hpp"

namespace macrostep::test {

/// y = cos(t), to which others decay at the rate p*t^2, or from the start at -p if p is negative.
inline Study stiffening(const std::vector<double>& rates, const Settings& set = {}) {
  return Study::parse(R"toml(
      parameters.p = 1
      definitions.rate = "max(-p, 0) + max(p, 0)*t^2"
      equations.y = "rate*(cos(t) - y) - sin(t)"
      initial.y = 1
      time = {end = 4, save = 9}
      method.atol = 1e-7)toml",
                      {.set = set, .members = {{"p", rates}}});
}

/// In turn: never stiff, stiff from the start, and stiff later.
inline std::vector<double> mixed_rates(int members) {
  std::vector<double> rates(members);
  for (int i = 0; i < members; ++i)
    rates[i] = (i % 3 == 0 ? 0.1 : i % 3 == 1 ? -1e6 : 1e4) * (1 + 0.01 * i);
  return rates;
}

inline void expect_cosines(const Solved& solved, double tolerance) {
  for (std::size_t member = 0; member < solved.study.members(); ++member) {
    for (std::size_t time = 0; time < solved.study.times().size(); ++time)
      ASSERT_NEAR(solved.at(member, time, 0), std::cos(solved.study.times()[time]), tolerance);
  }
}

}  // namespace macrostep::test
