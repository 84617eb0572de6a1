#pragma once

#include <string>
#include <string_view>

#include "util/place.hpp"

namespace macrostep::sbml {

/// The UTF-8 text of a stranger's file, made safe for libSBML: it declares no entity and no other
/// encoding, and nests within the limits. Lines keep their numbers. Throws InputError.
std::string screened(std::string_view text, const Place& source);

}  // namespace macrostep::sbml
