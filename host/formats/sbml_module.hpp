#pragma once

#include <filesystem>
#include <string_view>

#include "formats/draft/draft.hpp"

// libSBML takes longer to load than all the rest of a short run. So sbml/ is built as a module,
// which the library carries and loads at the first SBML file.
namespace macrostep {

/// The study that an SBML file stands for, less its span of time. Throws InputError, or RunError
/// without libSBML.
Draft read_sbml(std::string_view text, const Place& source, const std::filesystem::path& file);

/// The module's entry. It is not safe for threads.
extern "C" MACROSTEP_API void macrostep_fill_from_sbml(Draft& draft, std::string_view text,
                                                       const std::filesystem::path& file);

}  // namespace macrostep
