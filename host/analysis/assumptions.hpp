#pragma once

#include <optional>
#include <string>

#include "engine/engine.hpp"

namespace macrostep {

/// A warning, with a remedy, if the model is not of the kind that a fixed-step scheme assumes: it
/// is forced faster than the steps can follow, or its slow states have no mean slope to speak of.
/// These are traits of a model more than of a member, so only a few members are looked at.
std::optional<std::string> find_broken_assumption(const Job& job);

}  // namespace macrostep
