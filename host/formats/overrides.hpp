#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "formats/value.hpp"

namespace macrostep {

/// Applies one `KEY=VALUE` to a study. Setting a parameter or an initial value also takes it out
/// of [ensemble.vary]; the result is then the column that it would have had.
std::optional<std::string> apply_override(Value& document, std::string_view assignment);

}  // namespace macrostep
