#pragma once

#include "field/field.hpp"

namespace macrostep {

/// Fills in the `rate` and `rate_tolerance` of each switch of a finished field.
void find_level_rates(Field& field);

/// Fills in the `pinned_by` of each switch of a finished field with these events.
void find_pins(Field& field, const std::vector<Event>& events);

}  // namespace macrostep
