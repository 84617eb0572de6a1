#pragma once

#include <cmath>
#include <numbers>

#include "tests/support/hard_studies.hpp"

/// The hard studies by kind, and what they are written with.
namespace macrostep::test::hard {

using std::exp;
using std::numbers::pi;
inline constexpr Precision kF32 = Precision::f32;
inline constexpr Precision kF64 = Precision::f64;

inline std::string text(const std::string& equations, const std::string& initial,
                        const std::string& time, const std::string& parameters = "") {
  return "equations = {" + equations + "}\ninitial = {" + initial + "}\ntime = {" + time +
         "}\nparameters = {" + parameters + "}";
}

inline double simpson(const std::function<double(double)>& f, double from, double to) {
  constexpr int kPanels = 20'000;
  const double h = (to - from) / kPanels;
  double sum = 0;
  for (int i = 0; i < kPanels; ++i)
    sum += f(from + i * h) + 4 * f(from + (i + 0.5) * h) + f(from + (i + 1) * h);
  return sum * h / 6;
}

std::vector<HardStudy> with_switches();
std::vector<HardStudy> with_sliding();
std::vector<HardStudy> with_peaks();
std::vector<HardStudy> with_poles_and_domains();
std::vector<HardStudy> with_small_states();

}  // namespace macrostep::test::hard
