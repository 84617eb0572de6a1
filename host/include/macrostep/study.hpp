#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "macrostep/errors.hpp"

namespace macrostep {

/// One column of a member table: a parameter, or a state's initial value (`y` or `initial.y`).
struct Column {
  std::string name;
  std::vector<double> values;
  std::vector<std::string> text = {};  ///< in place of the values, for one of `ensemble.labels`
};

/// Changes made to a study as it is read.
struct StudyOptions {
  /// `KEY=VALUE`, where KEY is a parameter (`a=2`) or a dotted key (`method.name=hmm`).
  std::vector<std::string> set;
  /// A member table to use in place of the study's `ensemble.file`.
  std::filesystem::path members_file;
  /// The same, from memory.
  std::vector<Column> members;
  /// Skip the table's columns that name nothing in the study, instead of refusing them.
  bool skip_unknown_columns = false;
};

struct Problem;

/// A checked model with its ensemble, saved times and method. Immutable and cheap to copy.
class MACROSTEP_API Study {
 public:
  /// Reads a study file, or a model in SBML or XPPAUT's format. Throws InputError.
  static Study load(const std::filesystem::path& file, const StudyOptions& options = {});
  /// Reads the text of a study file or of SBML; the files that it names are relative to the working
  /// directory.
  static Study parse(std::string_view text, const StudyOptions& options = {});

  const std::vector<std::string>& states() const;
  /// What is stored at each saved time: by default the states, and then the outputs.
  std::vector<std::string> kept() const;
  std::vector<std::string> features() const;
  /// The member table's columns of text that go into the results.
  std::vector<std::string> labels() const;
  const std::string& label(std::uint64_t member, std::size_t name) const;
  /// What differs between members: parameters, and initial values as `initial.y`.
  const std::vector<std::string>& varied() const;
  /// The saved times, ascending.
  const std::vector<double>& times() const;
  std::uint64_t members() const;

  /// For macrostep's own use: `Problem` is not part of the API.
  const Problem& problem() const { return *problem_; }

 private:
  explicit Study(std::shared_ptr<const Problem> problem) : problem_(std::move(problem)) {}
  std::shared_ptr<const Problem> problem_;
};

struct ConvertOptions {
  std::vector<std::string> set;  ///< as in StudyOptions
  std::filesystem::path output;  ///< where to write the study, if anywhere
  bool overwrite = false;
};

struct Conversion {
  std::string study;  ///< the text of a study file
  std::vector<std::string> warnings;
};

/// The study that gives the same results as an SBML or XPPAUT file. Throws InputError, or RunError
/// if it cannot be written.
MACROSTEP_API Conversion convert(const std::filesystem::path& file,
                                 const ConvertOptions& options = {});

}  // namespace macrostep
