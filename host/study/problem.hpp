#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "expr/interval.hpp"
#include "study/ensemble.hpp"
#include "study/method.hpp"
#include "study/model.hpp"

namespace macrostep {

/// What the user's [bounds] table gives in place of computed values.
struct GivenBounds {
  std::map<std::size_t, Span> box;  ///< by state
  std::map<std::string, double> constants;
};

/// A checked study.
struct Problem {
  Place source;
  std::vector<std::filesystem::path> files;  ///< that were read, and that no output may replace
  Model model;
  Ensemble ensemble;
  double start = 0;
  std::vector<double> times;  ///< saved, ascending, none before `start`
  Method method;
  GivenBounds given;
  std::vector<std::string> lines;  ///< the study as run, in TOML
  std::vector<std::string> warnings;

  double span() const { return times.back() - start; }
  std::size_t values_per_member() const { return times.size() * model.size(); }
};

}  // namespace macrostep
