#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tests/support/studies.hpp"

namespace macrostep::test {

/// A study of a kind that solvers get wrong in silence, with the solution of its first state.
struct HardStudy {
  std::string name;
  std::string text;
  std::function<double(double t)> exact;
  Precision precision = Precision::f64;
  bool is_projective_too = false;  ///< worth the compilation for adaptive-pi as well
};

inline std::ostream& operator<<(std::ostream& out, const HardStudy& hard) {
  return out << hard.name;
}

const std::vector<HardStudy>& hard_studies();
const HardStudy& hard_study(const std::string& name);

/// Expects `ok`, no warning, and an error under 1e-3 of the largest exact value.
Solved expect_right(const HardStudy& hard, Backend backend, const Settings& set = {});

}  // namespace macrostep::test
