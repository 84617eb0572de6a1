#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formats/draft/draft.hpp"

namespace macrostep::xpp {

struct Line {
  std::string text;  ///< in lower case, and trimmed
  Place place;
  bool is_of_array = false;
};

/// The statements of a file up to `done`: without comments, with continuations joined, and with
/// arrays written out. Throws InputError.
std::vector<Line> read_lines(std::string_view text, const Place& source, Draft& draft);

/// The first word of a line such as "par a=1", or nothing for one such as "p = 1".
std::string_view keyword_of(std::string_view line);

/// A word of a list that is split by commas or blanks.
struct Entry {
  std::string name;
  std::string value;  ///< after its =
  bool has_value = false;
  bool is_spaced = false;  ///< a blank stands before its =
  bool is_in_comment = false;
};
std::vector<Entry> entries_of(std::string_view list);

/// xppaut reads as much of a value as is a number, and 0 if none is.
struct Reading {
  double number = 0;
  std::string caveat;  ///< if that is not all of it
};
Reading read_number(std::string_view name, std::string_view value);

std::string without_blanks(std::string_view text);

}  // namespace macrostep::xpp
