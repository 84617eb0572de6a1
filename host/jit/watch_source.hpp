#pragma once

#include "field/field.hpp"
#include "jit/model_text.hpp"

namespace macrostep {

/// Adds what kernel/switches.hpp and kernel/hazards.hpp need of a Model. The text must print from
/// the field's graph. Returns the size of the longest Vector among them.
std::size_t add_watches(ModelText& text, Field& field);

}  // namespace macrostep
