#pragma once

#include <sbml/SBMLDocument.h>

#include <filesystem>
#include <memory>
#include <string_view>

#include "util/place.hpp"

namespace macrostep::sbml {

using Document = std::unique_ptr<SBMLDocument>;

/// A document that has a model, and needs no package but comp. Throws InputError.
Document parse(std::string_view text, const Place& source);

/// Throws InputError for the first error in its log that could change a solution.
void check_log(const SBMLDocument& document, const Place& source);

inline Place place_of(const SBase& element, const Place& source) {
  return {source.source, element.getLine(), 1};
}

}  // namespace macrostep::sbml
