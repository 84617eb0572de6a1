#include "tests/support/hard_studies.hpp"

#include <algorithm>

#include "study/problem.hpp"
#include "tests/support/hard_kinds.hpp"

namespace macrostep::test {
namespace {

// A run's error is the sum of those of its steps, each of which may be one rtol.
constexpr double kTolerancesAllowed = 100;

}  // namespace

const std::vector<HardStudy>& hard_studies() {
  static const std::vector<HardStudy> kStudies = [] {
    std::vector<HardStudy> all;
    for (const auto kind : {hard::with_switches, hard::with_sliding, hard::with_peaks,
                            hard::with_poles_and_domains, hard::with_small_states}) {
      for (HardStudy& study : kind()) all.push_back(std::move(study));
    }
    return all;
  }();
  return kStudies;
}

const HardStudy& hard_study(const std::string& name) {
  const std::vector<HardStudy>& all = hard_studies();
  return all.at(std::find_if(all.begin(), all.end(), [&](auto& s) { return s.name == name; }) -
                all.begin());
}

Solved expect_right(const HardStudy& hard, Backend backend, const Settings& set) {
  const Precision precision = backend == Backend::reference ? Precision::f64 : hard.precision;
  Solved solved = solve(parse(hard.text, set), {.backend = backend, .precision = precision});
  EXPECT_EQ(solved.status(), Status::ok) << hard.name << ": " << solved.report.first_failure;
  EXPECT_EQ(solved.warnings, "") << hard.name;
  std::vector<States> exact;
  for (const double t : solved.study.times()) exact.push_back(hard.exact(t));
  const std::vector<std::string>& states = solved.study.states();
  EXPECT_EQ(exact.front().size(), states.size()) << hard.name;
  const double allowed = kTolerancesAllowed * solved.study.problem().method.rtol;
  for (std::size_t state = 0; state < states.size(); ++state) {
    const auto named = hard.sizes.find(states[state]);
    double size = named == hard.sizes.end() ? 0 : named->second;
    for (const States& values : exact) size = std::max(size, std::abs(values.at(state)));
    for (std::size_t time = 0; time < exact.size(); ++time) {
      EXPECT_NEAR(solved.at(0, time, state), exact[time][state], allowed * size)
          << hard.name << ": " << states[state] << " at t = " << solved.study.times()[time]
          << ", by " << solved.report.method << " on " << solved.report.backend;
    }
  }
  return solved;
}

}  // namespace macrostep::test
