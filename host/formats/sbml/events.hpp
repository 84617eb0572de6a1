#pragma once

#include "formats/sbml/math.hpp"

namespace macrostep::sbml {

/// Throws InputError.
void put_events(const ::Model& model, const Variables& variables, Math& math, Draft& draft);

}  // namespace macrostep::sbml
