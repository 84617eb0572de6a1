#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "util/place.hpp"

namespace macrostep {

/// Finds what an ensemble varies (`a`, `initial.y`) from the name that the user wrote (`A`, `y`).
class VariableNames {
 public:
  explicit VariableNames(const std::vector<std::string>& variables,
                         std::vector<std::string> labels = {});

  /// Whether a table's column is one of the labels.
  bool is_label(std::string_view written) const;
  std::optional<std::string> exactly(std::string_view written) const;
  /// The exact match, or else all that differ in letter case alone.
  std::vector<std::string> matches(std::string_view written) const;
  /// The variable of a table's column; nothing for an unknown one that may be skipped.
  std::optional<std::string> column(std::string_view written, const Place& place,
                                    bool skip_unknown) const;
  std::string suggestion(std::string_view written) const;

 private:
  std::vector<std::string> labels_;
  std::vector<std::string> spellings_;
  std::unordered_map<std::string, std::string> exact_;
  std::unordered_map<std::string, std::vector<std::string>> folded_;
};

}  // namespace macrostep
