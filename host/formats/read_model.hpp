#pragma once

#include "formats/value.hpp"
#include "model/builder.hpp"

namespace macrostep {

/// Declares the model of a study file. The document must outlive the builder.
void read_model(const Value& document, ModelBuilder& builder);

}  // namespace macrostep
