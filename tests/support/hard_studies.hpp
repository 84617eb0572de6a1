#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "tests/support/studies.hpp"

namespace macrostep::test {

/// A value for each state, in the order of the equations.
using States = std::vector<double>;

/// A study of a kind that solvers get wrong in silence, with its solution.
struct HardStudy {
  std::string name;
  std::string text;
  std::function<States(double t)> exact;
  Precision precision = Precision::f64;
  bool is_projective_too = false;  ///< worth the compilation for adaptive-pi as well
  /// By state, the size that its error is in proportion to, where its saved values do not show it.
  std::map<std::string, double> sizes = {};
};

inline std::ostream& operator<<(std::ostream& out, const HardStudy& hard) {
  return out << hard.name;
}

const std::vector<HardStudy>& hard_studies();
const HardStudy& hard_study(const std::string& name);

/// Expects `ok`, no warning, and in every state an error within 100 rtol of its largest exact
/// value.
Solved expect_right(const HardStudy& hard, Backend backend, const Settings& set = {});

}  // namespace macrostep::test
