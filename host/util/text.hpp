#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace macrostep {

/// The UTF-8 of a file saved as UTF-8, UTF-16, UTF-32 or Windows-1252, with "\n" for every line
/// ending. `name` is for the InputError that a binary or damaged file gets.
std::string decode_text(std::string bytes, std::string_view name);

struct CodePoint {
  char32_t value = 0;
  std::size_t bytes = 0;  ///< 0 for an empty text or malformed UTF-8
};
CodePoint first_code_point(std::string_view text);

/// With U+FFFD for each malformed byte.
std::u32string to_utf32(std::string_view text);

/// The ASCII that a typeset character stands for (minus signs, dots, spaces, quotes), or 0.
char ascii_equivalent(char32_t c);

/// Without blanks at either end, the non-breaking kinds included.
std::string_view trim(std::string_view text);
/// The parts between the marks, each trimmed.
std::vector<std::string> split(std::string_view list, char mark);

std::string lower_case(std::string_view text);
bool equal_ignoring_case(std::string_view a, std::string_view b);

/// The text in quotes for a message: cut short, with control characters masked.
std::string in_quotes(std::string_view text);

/// "; did you mean 'x'?" if one of `known` is close; or else a list of them, if that is short.
std::string suggest(std::string_view name, const std::vector<std::string>& known);

/// A finite decimal number, whatever the locale; also with "+", a typeset minus or Fortran's "D".
std::optional<double> parse_number(std::string_view text);

}  // namespace macrostep
