#pragma once

#include <filesystem>
#include <string_view>

#include "formats/draft.hpp"

namespace macrostep::sbml {

/// The study that an SBML file stands for, less its span of time. Throws InputError.
Draft read(std::string_view text, const Place& source, const std::filesystem::path& file);

}  // namespace macrostep::sbml
