#pragma once

#include "formats/scope.hpp"
#include "study/method.hpp"

namespace macrostep {

/// Reads [method] for a run that lasts `span`.
Method read_method(const Value& section, const Scope& scope, const Model& model, double span,
                   std::vector<std::string>& warnings);

}  // namespace macrostep
