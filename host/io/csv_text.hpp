#pragma once

#include <fmt/compile.h>
#include <fmt/format.h>

#include <cmath>
#include <string>
#include <string_view>

#include "util/text.hpp"

namespace macrostep {

/// Cells and rows of CSV, in memory.
class CsvText {
 public:
  std::string_view bytes() const { return {buffer_.data(), buffer_.size()}; }
  void clear() { buffer_.clear(); }

  /// Cells that are formatted already, each with its comma.
  void append(std::string_view cells) { buffer_.append(cells); }

  void text(std::string_view cell) {
    buffer_.append(cell);
    buffer_.push_back(',');
  }

  /// Of all that a name may hold, only the comma between indices needs quotes.
  void name(const std::string& cell) {
    text(cell.find(',') == cell.npos ? cell : '"' + cell + '"');
  }

  /// Always in quotes, and after an apostrophe where a spreadsheet would see a formula.
  void label(std::string_view cell) {
    const bool is_marked = cell.find_first_of("=+-@\t\r'") == 0 && !parse_number(cell);
    buffer_.append(std::string_view(is_marked ? "\"'" : "\""));
    for (const char c : cell) {
      if (c == '"') buffer_.push_back(c);
      buffer_.push_back(c);
    }
    text("\"");
  }

  /// In the fewest digits that read back to the same value.
  template <class Number>
  void number(Number value) {
    constexpr std::size_t kLongest = 32;
    if (std::isnan(value)) return text("nan");
    buffer_.reserve(buffer_.size() + kLongest);
    char* end = fmt::format_to(buffer_.end(), FMT_COMPILE("{}"), value);
    *end = ',';
    buffer_.resize(end + 1 - buffer_.data());
  }

  void end_row() { buffer_[buffer_.size() - 1] = '\n'; }

 private:
  fmt::memory_buffer buffer_;
};

}  // namespace macrostep
