#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace macrostep {

/// The binary for `recipe` (source, flags, compiler and target) from the user's kernel cache, or
/// else from `build`. The cache only saves time: a damaged entry is rebuilt, and one that cannot be
/// written is done without.
std::string cached_binary(std::string_view recipe, const std::function<std::string()>& build);

}  // namespace macrostep
