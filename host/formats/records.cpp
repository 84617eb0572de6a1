#include "formats/records.hpp"

#include "util/text.hpp"

namespace macrostep {
namespace {

// The position after the quote that closes the one at `open`, or `open` if there is none.
std::size_t after_quotes(std::string_view text, std::size_t open) {
  std::size_t at = open;
  while (at < text.size() && text[at] == '"') {  // a doubled quote reopens the cell at once
    at = text.find('"', at + 1);
    if (at == std::string_view::npos) return open;
    ++at;
  }
  return at;
}

}  // namespace

std::string Cell::unescaped() const {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); i += is_quoted && text[i] == '"' ? 2 : 1)
    plain += text[i];
  return plain;
}

std::string_view split_record(std::string_view text, char delimiter, std::vector<Cell>& cells) {
  const bool by_blanks = delimiter == ' ';
  const auto is_blank = [&](char c) { return c == ' ' || (c == '\t' && delimiter != '\t'); };
  const auto ends_cell = [&](char c) {
    return c == '\n' || c == delimiter || (by_blanks && c == '\t');
  };
  cells.clear();
  for (std::size_t at = 0;; ++at) {
    while (at < text.size() && is_blank(text[at])) ++at;
    const std::size_t start = at;
    const auto end_from = [&](std::size_t from) {
      while (from < text.size() && !ends_cell(text[from])) ++from;
      return from;
    };
    std::size_t closed = after_quotes(text, start);
    at = end_from(closed);
    // A stray quote must not swallow the rows up to the next one.
    if (closed > start && !trim(text.substr(closed, at - closed)).empty())
      at = end_from(closed = start);
    Cell cell{trim(text.substr(start, at - start))};
    if (closed > start && cell.text.size() == closed - start) {
      cell = {trim(cell.text.substr(1, cell.text.size() - 2)), true};
    }
    if (!by_blanks || cell.is_quoted || !cell.text.empty()) cells.push_back(cell);
    if (at == text.size()) return {};
    if (text[at] == '\n') return text.substr(at + 1);
  }
}

}  // namespace macrostep
