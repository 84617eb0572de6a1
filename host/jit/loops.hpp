#pragma once

#include <optional>

#include "jit/statements.hpp"

namespace macrostep {

/// As a loop over each form of tree that the statements repeat; nothing if the bodies of those
/// would have more than `most_lines` operations.
std::optional<TabledCode> print_as_loops(const std::vector<Statement>& statements,
                                         std::string_view type, std::size_t most_lines);

}  // namespace macrostep
