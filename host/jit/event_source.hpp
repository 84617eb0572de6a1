#pragma once

#include "field/field.hpp"
#include "jit/model_text.hpp"

namespace macrostep {

/// Adds what kernel/events.hpp needs of a Model, but for `update`. The text must print from the
/// field's graph.
void add_events(ModelText& text, Field& field, const Model& model);

}  // namespace macrostep
