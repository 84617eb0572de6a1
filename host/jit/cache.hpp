#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace macrostep {

struct Binary {
  std::string bytes;
  std::filesystem::path entry;  ///< a file that begins with them, or empty
};

/// The binary for `recipe` (source, flags, compiler and target) from the user's kernel cache, or
/// else from `build`. The cache only saves time: a damaged entry is rebuilt, and one that cannot be
/// written is done without.
Binary cached_binary(std::string_view recipe, const std::function<std::string()>& build);

}  // namespace macrostep
