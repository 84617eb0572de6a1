#pragma once

#include <filesystem>
#include <string_view>

#include "formats/draft/draft.hpp"

namespace macrostep {

/// A study with all that it names read in.
struct Source {
  Value document;
  std::vector<std::filesystem::path> files;  ///< first its own, which is empty for a text
  std::vector<std::string> warnings;
  std::vector<std::string> pinned;  ///< the variables that `--set` has given
  bool is_imported = false;
};

/// From the text of a study, SBML or XPPAUT file, and `KEY=VALUE` changes. Throws InputError.
Source read_source(std::string_view text, const Place& place, const std::filesystem::path& file,
                   const std::vector<std::string>& changes);

/// A file of any of those kinds, as UTF-8. Throws InputError.
std::string read_source_file(const std::filesystem::path& file);

}  // namespace macrostep
