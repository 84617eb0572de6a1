#pragma once

#include "tests/support/studies.hpp"

namespace macrostep::test {

/// y - 1 = exp(p*t*(t - 14)/2), which comes back from exp(-24.5*p) and ends at y = 2. Up to p = 0.9
/// float64 resolves that, and from p = 1.5 on it does not.
inline Study slow_passage(const std::vector<double>& rates, const Settings& set = {}) {
  return Study::parse(
      "parameters.p = 1\nequations.y = '(t - 7)*p*(y - 1)'\ninitial.y = 2\ntime.end = 14",
      {.set = set, .members = {{"p", rates}}});
}

/// Every member is right, or else flagged; and only those beyond float64 are flagged.
inline void expect_right_or_suspect(const Solved& solved) {
  std::uint64_t suspects = 0;
  for (std::size_t member = 0; member < solved.study.members(); ++member) {
    const double rate = solved.sink->varied[member];
    SCOPED_TRACE(rate);
    EXPECT_EQ(solved.status(member), Status::ok);
    EXPECT_EQ(solved.sink->suspect[member] != 0, rate >= 1.5);
    suspects += solved.sink->suspect[member];
    EXPECT_NEAR(rate < 1.5 ? solved.end(member) : 2, 2, 1e-4);
  }
  EXPECT_EQ(solved.report.suspects, suspects);
}

}  // namespace macrostep::test
