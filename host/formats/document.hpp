#pragma once

#include <string_view>

#include "formats/value.hpp"

namespace macrostep {

/// Parses TOML, as typed or pasted, from the file or option `source`. Throws InputError.
Value parse_document(std::string_view text, const Place& source);

}  // namespace macrostep
