#include "util/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "macrostep/errors.hpp"

namespace macrostep {
namespace {

using namespace std::string_view_literals;

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const std::size_t bytes = first_code_point(text).bytes;
    if (bytes == 0) return false;
    text.remove_prefix(bytes);
  }
  return true;
}

// The encoding's name for iconv, or null for UTF-8.
const char* detect_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  // Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
  const std::size_t zero = bytes.substr(0, 64).find('\0');
  if (zero != std::string_view::npos) return zero % 2 == 1 ? "UTF-16LE" : "UTF-16BE";
  return is_utf8(bytes) ? nullptr : "WINDOWS-1252";
}

std::optional<std::string> to_utf8(std::string& bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text;
  std::array<char, 16384> piece{};
  char* in = bytes.data();
  std::size_t in_left = bytes.size();
  while (in_left > 0) {
    char* out = piece.data();
    std::size_t out_left = piece.size();
    iconv(converter, &in, &in_left, &out, &out_left);
    if (out == piece.data()) break;
    text.append(piece.data(), out);
  }
  iconv_close(converter);
  return in_left == 0 ? std::optional(std::move(text)) : std::nullopt;
}

void unify_line_endings(std::string& text) {
  if (text.find('\r') == std::string::npos) return;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
}

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

bool is_blank(CodePoint c) {
  return c.value == ' ' || c.value == '\t' || c.value == '\n' || ascii_equivalent(c.value) == ' ';
}

// Swapping two neighbours counts as one edit, as it is one slip of the fingers.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const std::vector<std::size_t> two_above = std::exchange(above, row);
    ++row[0];
    for (std::size_t j = 0; j < b.size(); ++j) {
      row[j + 1] = std::min({above[j] + (a[i] == b[j] ? 0 : 1), above[j + 1] + 1, row[j] + 1});
      if (i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j])
        row[j + 1] = std::min(row[j + 1], two_above[j - 1] + 1);
    }
  }
  return row.back();
}

std::optional<double> parse_plain_number(std::string_view text) {
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

}  // namespace

std::string decode_text(std::string bytes, std::string_view name) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(fmt::format("{}: this is a workbook or archive; save it as plain text", name));
  }
  std::optional<std::string> text;
  if (const char* encoding = detect_encoding(bytes)) {
    text = to_utf8(bytes, encoding);
  } else {
    text = std::move(bytes);
  }
  if (!text || text->find('\0') != std::string::npos) {
    throw InputError(fmt::format("{}: this is not a text file; save it as UTF-8", name));
  }
  while (text->starts_with("\xEF\xBB\xBF")) text->erase(0, 3);
  if (text->ends_with('\x1A')) text->pop_back();  // the end-of-file mark of DOS
  unify_line_endings(*text);
  return std::move(*text);
}

CodePoint first_code_point(std::string_view text) {
  if (text.empty()) return {};
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t bytes = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < bytes) return {};
  char32_t value = lead & (0x7FU >> bytes);
  for (std::size_t i = 1; i < bytes; ++i) {
    if (!is_continuation(text[i])) return {};
    value = value << 6U | (static_cast<unsigned char>(text[i]) & 0x3FU);
  }
  const char32_t least = bytes == 2 ? 0x80 : bytes == 3 ? 0x800 : 0x10000;
  if (value < least || value > 0x10FFFF || (value >= 0xD800 && value < 0xE000)) return {};
  return {value, bytes};
}

std::u32string to_utf32(std::string_view text) {
  std::u32string wide;
  while (!text.empty()) {
    const CodePoint point = first_code_point(text);
    wide += point.bytes > 0 ? point.value : U'\uFFFD';
    text.remove_prefix(std::max<std::size_t>(point.bytes, 1));
  }
  return wide;
}

char ascii_equivalent(char32_t c) {
  if (c < 0x80) return 0;
  const auto among = [c](std::u32string_view set) { return set.find(c) != set.npos; };
  if ((c >= 0x2000 && c <= 0x200B) || among(U"\u00A0\u202F\u205F\u3000\uFEFF")) return ' ';
  if (among(U"−‐‑‒–—")) return '-';
  if (among(U"·×⋅∙∗•")) return '*';
  if (among(U"÷∕⁄")) return '/';
  if (among(U"“”„")) return '"';
  if (among(U"‘’")) return '\'';
  return 0;
}

std::string_view trim(std::string_view text) {
  for (CodePoint c = first_code_point(text); is_blank(c); c = first_code_point(text)) {
    text.remove_prefix(c.bytes);
  }
  while (!text.empty()) {
    std::size_t last = text.size() - 1;
    while (last > 0 && is_continuation(text[last])) --last;
    if (!is_blank(first_code_point(text.substr(last)))) break;
    text = text.substr(0, last);
  }
  return text;
}

std::vector<std::string> split(std::string_view list, char mark) {
  std::vector<std::string> parts;
  for (std::size_t end = 0; end != list.npos; list.remove_prefix(end + 1)) {
    end = list.find(mark);
    parts.emplace_back(trim(list.substr(0, end)));
  }
  return parts;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

bool equal_ignoring_case(std::string_view a, std::string_view b) {
  return a.size() == b.size() && lower_case(a) == lower_case(b);
}

std::string in_quotes(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 60);
  while (length > 0 && length < text.size() && is_continuation(text[length])) --length;
  std::string shown(text.substr(0, length));
  for (char& c : shown) {
    if (static_cast<unsigned char>(c) < ' ' || c == '\x7F') c = '?';
  }
  return fmt::format("'{}{}'", shown, length < text.size() ? "..." : "");
}

std::string suggest(std::string_view name, const std::vector<std::string>& known) {
  constexpr std::size_t kMostNamesListed = 24;
  const std::string wanted = lower_case(name.substr(0, 64));
  const std::string* nearest = nullptr;
  std::size_t least = SIZE_MAX;
  for (const std::string& candidate : known) {
    const std::size_t distance = edit_distance(wanted, lower_case(candidate));
    if (distance < least) {
      least = distance;
      nearest = &candidate;
    }
  }
  if (nearest != nullptr && least <= std::max<std::size_t>(wanted.size() / 3, 1))
    return fmt::format("; did you mean '{}'?", *nearest);
  if (known.empty() || known.size() > kMostNamesListed) return "";
  return fmt::format("; the choices are {}", fmt::join(known, ", "));
}

std::optional<double> parse_number(std::string_view text) {
  if (const auto plain = parse_plain_number(text)) return plain;
  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  std::string ascii;
  while (!text.empty()) {
    const CodePoint c = first_code_point(text);
    if (c.bytes == 0 || (c.bytes > 1 && ascii_equivalent(c.value) != '-')) return std::nullopt;
    ascii += c.bytes > 1 ? '-' : c.value == 'd' || c.value == 'D' ? 'e' : text[0];
    text.remove_prefix(c.bytes);
  }
  return parse_plain_number(ascii);
}

}  // namespace macrostep
