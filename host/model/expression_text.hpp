#pragma once

#include <string>

#include "model/model.hpp"

namespace macrostep {

/// A node as a user would write it, for a message. What lies deep within a long one is "...".
std::string expression_text(const Model& model, NodeId id);

}  // namespace macrostep
