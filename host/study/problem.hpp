#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "expr/interval.hpp"
#include "model/model.hpp"
#include "study/ensemble.hpp"
#include "study/method.hpp"
#include "study/schema.hpp"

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
  double end = 0;             ///< of the run: the last saved time, unless features need more
  std::vector<double> times;  ///< saved, ascending, none before `start`
  Schema schema;
  Method method;
  GivenBounds given;
  std::vector<std::string> lines;  ///< the study as run, in TOML
  std::vector<std::string> warnings;

  double span() const { return end - start; }
  /// The saved times, and the end if that comes later.
  std::vector<double> stops() const {
    std::vector<double> stops = times;
    if (end > times.back()) stops.push_back(end);
    return stops;
  }
};

}  // namespace macrostep
