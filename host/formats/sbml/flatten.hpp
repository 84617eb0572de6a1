#pragma once

#include <vector>

#include "formats/sbml/document.hpp"

namespace macrostep::sbml {

/// Writes out the submodels of the comp package. Other files that they name must lie in the
/// directory of `file` or under it. Returns those files, and throws InputError.
std::vector<std::filesystem::path> flatten(SBMLDocument& document, const Place& source,
                                           const std::filesystem::path& file);

}  // namespace macrostep::sbml
