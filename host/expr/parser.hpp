#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "expr/formula.hpp"
#include "expr/indices.hpp"

namespace macrostep {

/// How deep parentheses, calls, signs and powers may nest. Sums and products do not nest.
constexpr int kMaxNesting = 200;

/// What an expression may use beside what is built in.
struct Vocabulary {
  /// The user's, which come before the built-in ones and are written out in place.
  const std::map<std::string, Formula>* functions = nullptr;
  std::vector<std::string> arguments;  ///< if it is a function's body
  Bindings indices;                    ///< which hide all other names
  /// The value of a name that is a size. With `is_needed` it stands in an index, and so becomes
  /// one.
  std::function<std::optional<double>(const Formula::Name&, bool is_needed)> size_of =
      [](const Formula::Name&, bool) { return std::nullopt; };
};

/// Throws SyntaxError, also as soon as the expression passes `max_operations`.
Formula parse_formula(std::string_view text, std::size_t max_operations = SIZE_MAX,
                      const Vocabulary& vocabulary = {});

/// Of an expression in which every name is a size.
double parse_size(std::string_view text, std::size_t max_operations, const Vocabulary& vocabulary);

/// Of a key such as "f[i=1..N,0]".
std::vector<KeyEntry> parse_key(std::string_view text, std::size_t most_entries,
                                const Vocabulary& vocabulary);

}  // namespace macrostep
