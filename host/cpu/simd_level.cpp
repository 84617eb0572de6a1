#include "cpu/simd_level.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstdlib>

#include "macrostep/errors.hpp"
#include "util/text.hpp"

namespace macrostep {

const std::vector<SimdLevel>& simd_levels() {
  static const std::vector<SimdLevel> kLevels = []() -> std::vector<SimdLevel> {
#if defined(__x86_64__)
    std::vector<SimdLevel> levels{{"sse2", 16, 16, 'b', {"-msse2"}}};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
      // With its generic tuning GCC copies a struct in halves of a vector, and the next load
      // stalls.
      levels.push_back({"avx2", 32, 16, 'd', {"-mavx2", "-mfma", "-mtune=skylake-avx512"}});
    }
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      levels.push_back(
          {"avx512",
           64,
           32,
           'e',
           {"-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mprefer-vector-width=512"}});
    }
    return levels;
#else
    return {{"generic", 16, 32, 0, {}}};
#endif
  }();
  return kLevels;
}

const SimdLevel& chosen_simd_level() {
  const char* wanted = std::getenv("MACROSTEP_SIMD");
  if (wanted == nullptr || *wanted == '\0') return simd_levels().back();
  std::vector<std::string> names;
  for (const SimdLevel& level : simd_levels()) {
    if (equal_ignoring_case(level.name, wanted)) return level;
    names.push_back(level.name);
  }
  throw InputError(fmt::format("MACROSTEP_SIMD is {}, but this CPU has {}", in_quotes(wanted),
                               fmt::join(names, ", ")));
}

}  // namespace macrostep
