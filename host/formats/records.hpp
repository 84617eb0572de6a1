#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace macrostep {

struct Cell {
  std::string_view text;  ///< without its quotes and padding
  bool is_quoted = false;

  /// With one quote for each that is doubled.
  std::string unescaped() const;
};

/// The delimiter of a table with one column, where a comma can only be a decimal one.
constexpr char kNoDelimiter = '\0';

/// Reads one record of delimited text into `cells`, and returns the text after it. The delimiter
/// ' ' stands for any run of blanks. A quoted cell may hold delimiters and line breaks.
std::string_view split_record(std::string_view text, char delimiter, std::vector<Cell>& cells);

}  // namespace macrostep
