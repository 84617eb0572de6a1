#pragma once

#include <cstdint>
#include <string>

#include "macrostep/macrostep.hpp"

// Each command returns its exit status, or throws a macrostep::Error.
namespace macrostep::cli {

struct StudyArguments {
  std::string file;
  StudyOptions options;

  Study load() const { return Study::load(file, options); }
};

struct RunArguments {
  std::string output;
  std::string summary;
  std::string backend = "auto";
  std::string precision = "f64";
  bool resume = false;
  bool overwrite = false;
  bool quiet = false;
  bool suspect_column = false;
  RunOptions options;
};

int run_command(const StudyArguments& study, RunArguments arguments);
int bounds_command(const StudyArguments& study, BoundsOptions options, bool as_json);
int converge_command(const StudyArguments& study, ConvergeOptions options, bool as_json);
int convert_command(const StudyArguments& model, const std::string& output, bool overwrite);
/// The arguments end with a null.
int plot_command(char** arguments);
int info_command();

}  // namespace macrostep::cli
