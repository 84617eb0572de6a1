#include "formats/value.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "util/text.hpp"

namespace macrostep {
namespace {

std::string toml_string(std::string_view text) {
  std::string out = "\"";
  for (const char c : text) {
    const bool escaped =
        c == '"' || c == '\\' || c == '\x7F' || static_cast<unsigned char>(c) < ' ';
    out += escaped ? fmt::format("\\u{:04X}", static_cast<int>(c)) : std::string(1, c);
  }
  return out + '"';
}

std::string toml_key(const std::string& key) {
  const bool is_bare =
      key.find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_") ==
      std::string::npos;
  return is_bare && !key.empty() ? key : toml_string(key);
}

std::string toml_value(const Value& value) {
  if (value.kind == Value::Kind::text) return toml_string(value.text);
  if (value.kind == Value::Kind::boolean) return value.number != 0 ? "true" : "false";
  if (value.kind != Value::Kind::list && value.kind != Value::Kind::table) {
    return value.integer ? std::to_string(*value.integer) : fmt::format("{}", value.number);
  }
  std::vector<std::string> items;
  items.reserve(value.items.size());
  const bool is_table = value.kind == Value::Kind::table;
  for (const Value& item : value.items)
    items.push_back((is_table ? toml_key(item.key) + " = " : "") + toml_value(item));
  const std::string all = fmt::format("{}", fmt::join(items, ", "));
  return is_table ? "{ " + all + " }" : "[" + all + "]";
}

// Events and the axes of a sweep get headings of their own, and other tables stay inline.
void write_table(const Value& table, const std::string& heading, std::string& out) {
  const auto is_section = [&](const Value& item) {
    const std::string path = lower_case(heading + "." + item.key);
    return item.kind == Value::Kind::table &&
           (heading.empty() || equal_ignoring_case(heading, "events") || path == "ensemble.vary");
  };
  std::string lines;
  for (const Value& item : table.items) {
    if (is_section(item)) continue;
    lines += fmt::format("{} = {}{}{}\n", toml_key(item.key), toml_value(item),
                         item.caveat.empty() ? "" : "  # ", item.caveat);
  }
  if (!lines.empty()) out += (heading.empty() ? "" : "\n[" + heading + "]\n") + lines;
  for (const Value& item : table.items) {
    if (is_section(item))
      write_table(item, (heading.empty() ? "" : heading + ".") + toml_key(item.key), out);
  }
}

}  // namespace

const Value* Value::find(std::string_view keyword) const {
  const Value* found = nullptr;
  for (const Value& item : as_table()) {
    if (!equal_ignoring_case(item.key, keyword)) continue;
    if (found != nullptr) refuse(item.key_place, "{} is given twice", in_quotes(item.path));
    found = &item;
  }
  return found;
}

const Value& Value::require(std::string_view keyword) const {
  const Value* found = find(keyword);
  if (found == nullptr) refuse(key_place, "{}.{} is missing", path, keyword);
  return *found;
}

Value Value::section(std::string_view keyword) const {
  if (const Value* found = find(keyword)) {
    found->as_table();
    return *found;
  }
  return {.key = std::string(keyword),
          .path = path.empty() ? std::string(keyword) : fmt::format("{}.{}", path, keyword),
          .key_place = key_place,
          .place = place};
}

void Value::expect_keys(const std::vector<std::string>& keywords) const {
  for (const Value& item : as_table()) {
    const auto matches = [&](const std::string& word) {
      return equal_ignoring_case(item.key, word);
    };
    if (std::none_of(keywords.begin(), keywords.end(), matches)) {
      refuse(item.key_place, "unknown key {}{}{}", in_quotes(item.key),
             path.empty() ? "" : " in [" + path + "]", suggest(item.key, keywords));
    }
  }
}

const std::vector<Value>& Value::as_table() const {
  if (kind != Kind::table) refuse(place, "{0} must be a table, such as [{0}]", path);
  return items;
}

const std::vector<Value>& Value::as_list() const {
  if (kind != Kind::list) refuse(place, "{} must be a list in [ ]", path);
  return items;
}

const std::string& Value::as_text() const {
  if (kind != Kind::text) refuse(place, "{} must be text in quotes", path);
  return text;
}

bool Value::as_flag() const {
  if (kind == Kind::boolean) return number != 0;
  const std::string word = lower_case(trim(text));
  if (word != "true" && word != "false") refuse(place, "{} must be true or false", path);
  return word == "true";
}

Place Value::place_of(std::size_t offset) const {
  if (is_translated) return place;
  std::string_view before = std::string_view(text).substr(0, offset);
  Place at = place;
  at.column += 1;
  if (last_line > place.line) {
    // Counted from the end, because TOML drops a line break that follows the opening quotes.
    const auto after = std::string_view(text).substr(before.size());
    at.line = last_line - std::min<std::size_t>(std::count(after.begin(), after.end(), '\n'),
                                                last_line - place.line);
    at.column = at.line == place.line ? place.column + 3 : 1;
    before.remove_prefix(before.rfind('\n') + 1);
  }
  at.column += std::count_if(before.begin(), before.end(),
                             [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; });
  return at;
}

std::string Value::to_toml() const {
  std::string out;
  write_table(*this, "", out);
  return out;
}

std::vector<std::string> Value::to_lines() const {
  std::vector<std::string> lines;
  for (const Value& item : items) {
    if (item.kind != Kind::table) lines.push_back(toml_key(item.key) + " = " + toml_value(item));
    if (item.kind != Kind::table) continue;
    for (const std::string& line : item.to_lines())
      lines.push_back(toml_key(item.key) + "." + line);
  }
  return lines;
}

}  // namespace macrostep
