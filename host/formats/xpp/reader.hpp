#pragma once

#include <string_view>

#include "formats/draft/draft.hpp"

namespace macrostep::xpp {

/// The study that an XPPAUT file stands for. Throws InputError.
Draft read(std::string_view text, const Place& source);

}  // namespace macrostep::xpp
