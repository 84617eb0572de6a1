#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "util/place.hpp"

namespace macrostep {

/// A part of a study file. Tables keep file order, and every part knows where it was written.
struct Value {
  enum class Kind { table, list, number, text, boolean, date };

  Kind kind = Kind::table;
  std::string key;   ///< in its table
  std::string path;  ///< such as "method.name"
  Place key_place;
  Place place;
  std::size_t last_line = 0;
  double number = 0;                    ///< 0 or 1 for a boolean
  std::optional<std::int64_t> integer;  ///< exact, where the number was written as one
  std::string text;
  std::vector<Value> items;
  bool is_translated = false;  ///< from a model file, whose text is not this one
  /// A warning for as long as the value stands. With a number of NaN it is an error.
  std::string caveat;

  /// The entry under a keyword, in any letter case.
  const Value* find(std::string_view keyword) const;
  const Value& require(std::string_view keyword) const;
  /// The table under a keyword, or an empty one.
  Value section(std::string_view keyword) const;

  /// Refuses anything but a table with no keys beyond these.
  void expect_keys(const std::vector<std::string>& keywords) const;
  const std::vector<Value>& as_table() const;
  const std::vector<Value>& as_list() const;
  const std::string& as_text() const;
  bool as_flag() const;

  /// Where the byte at `offset` of `text` stands in the file.
  Place place_of(std::size_t offset) const;
  /// A `path = value` line of TOML for everything within.
  std::vector<std::string> to_lines() const;
  /// A document as a study file, with a heading for each table.
  std::string to_toml() const;
};

}  // namespace macrostep
