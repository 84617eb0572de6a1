#include "formats/overrides.hpp"

#include <algorithm>
#include <vector>

#include "expr/indices.hpp"
#include "formats/document.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kMaxKeyParts = 8;

std::vector<std::string> keys_of(const Value& document, std::string_view section) {
  std::vector<std::string> keys;
  if (const Value* table = document.find(section)) {
    for (const Value& item : table->as_table()) keys.push_back(item.key);
  }
  return keys;
}

bool contains(const std::vector<std::string>& keys, std::string_view key) {
  return std::find(keys.begin(), keys.end(), key) != keys.end();
}

// The first `mark` from `start` on that is outside an index, or the size of the text.
std::size_t find_outside_brackets(std::string_view text, char mark, std::size_t start = 0) {
  for (int depth = 0; start < text.size() && (depth > 0 || text[start] != mark); ++start)
    depth += text[start] == '[' ? 1 : text[start] == ']' ? -1 : 0;
  return start;
}

// The key of the section that declares this name, or the first that declares an array of it.
std::optional<std::string> key_for(const Value& document, std::string_view section,
                                   std::string_view name) {
  const std::vector<std::string> keys = keys_of(document, section);
  if (contains(keys, name)) return std::string(name);
  const auto key = std::find_if(keys.begin(), keys.end(), [&](const std::string& each) {
    return is_entry(each) && trim(array_of(each)) == array_of(name);
  });
  return key == keys.end() ? std::nullopt : std::optional(*key);
}

std::vector<std::string> full_path(const Value& document, std::string_view key, const Value& value,
                                   const Place& at) {
  std::vector<std::string> path;
  for (std::size_t start = 0; start <= key.size();) {
    const std::size_t dot = find_outside_brackets(key, '.', start);
    path.emplace_back(trim(key.substr(start, dot - start)));
    if (path.back().empty() || path.size() > kMaxKeyParts) refuse(at, "this is not a key");
    start = dot + 1;
  }
  const std::vector<std::string> parameters = keys_of(document, "parameters");
  if (path.size() > 1 || value.kind == Value::Kind::table) return path;
  if (key_for(document, "parameters", key)) return {"parameters", path[0]};
  if (key_for(document, "equations", key) || key_for(document, "initial", key))
    return {"initial", path[0]};
  if (contains({"fast", "keep"}, lower_case(key))) return path;
  refuse(at, "{} is not a parameter{} (other keys are dotted, as in time.end)", in_quotes(key),
         suggest(key, parameters));
}

// A TOML value if it is one, else text: the shell has usually taken the quotes.
Value parse_value(std::string_view text, const Place& at) {
  try {
    Value document = parse_document("value = " + std::string(text), at);
    if (document.items.size() == 1) return std::move(document.items[0]);
  } catch (const InputError&) {
    if (text.starts_with('[') || text.starts_with('{')) throw;
  }
  return {.kind = Value::Kind::text, .text = std::string(text)};
}

void relocate(Value& value, const std::string& path, const Place& at) {
  value.path = path;
  value.place = value.key_place = at;
  value.last_line = 0;
  for (Value& item : value.items)
    relocate(item, item.key.empty() ? path : path + "." + item.key, at);
}

// Whether a table's keys are the user's own names, in which letter case counts.
bool holds_names(const Value& table) {
  const std::string path = lower_case(table.path);
  if (path.starts_with("events.")) return path.ends_with(".set");
  return contains({"events", "parameters", "definitions", "equations", "initial", "noise",
                   "outputs", "features", "ensemble.vary", "method.atol", "bounds", "bounds.box"},
                  path);
}

Value* find_entry(Value* table, const std::string& key) {
  if (table == nullptr || table->kind != Value::Kind::table) return nullptr;
  const bool exact = holds_names(*table);
  for (Value& item : table->items) {
    if (exact ? item.key == key : equal_ignoring_case(item.key, key)) return &item;
  }
  return nullptr;
}

void stop_varying(Value& document, const std::string& name) {
  Value* vary = find_entry(find_entry(&document, "ensemble"), "vary");
  if (vary == nullptr) return;
  const auto is_it = [&](const Value& item) {
    const std::string key = is_entry(name) ? item.key : array_of(item.key);
    return key == name || key == "initial." + name;
  };
  std::erase_if(vary->items, is_it);
  if (Value* initial = find_entry(vary, "initial")) std::erase_if(initial->items, is_it);
}

void put_at(Value& document, const std::vector<std::string>& path, Value value, const Place& at) {
  Value* target = &document;
  for (const std::string& key : path) {
    Value* entry = find_entry(target, key);
    if (entry == nullptr) {
      target->as_table();
      entry = &target->items.emplace_back(Value{.key = key});
      relocate(*entry, target->path.empty() ? key : target->path + "." + key, at);
    }
    target = entry;
  }

  value.key = target->key;
  relocate(value, target->path, at);
  value.key_place = target->key_place;  // an axis keeps its position among the others
  *target = std::move(value);
}

// An array's name sets every line of it. One entry of a range has no line to replace, and so
// becomes an axis of one value.
void set_variable(Value& document, const std::string& section, const std::string& name,
                  const Value& value, const Place& at) {
  stop_varying(document, name);
  const std::optional<std::string> known = key_for(document, section, name);
  const bool is_within =
      is_entry(name) &&
      (known ? known != name : contains(keys_of(document, section), array_of(name)));
  if (is_within) return put_at(document, {"ensemble", "vary", name}, value, at);
  if (!known || known == name) return put_at(document, {section, name}, value, at);
  for (const std::string& key : keys_of(document, section)) {
    if (trim(array_of(key)) == name) put_at(document, {section, key}, value, at);
  }
}

}  // namespace

std::optional<std::string> apply_override(Value& document, std::string_view assignment) {
  const Place at = Place::named("--set " + in_quotes(assignment));
  const std::size_t equals = find_outside_brackets(assignment, '=');
  if (equals == assignment.size()) refuse(at, "expected KEY=VALUE");
  const Value value = parse_value(trim(assignment.substr(equals + 1)), at);
  const std::vector<std::string> path =
      full_path(document, trim(assignment.substr(0, equals)), value, at);

  const std::string section = lower_case(path[0]);
  if (path.size() != 2 || (section != "parameters" && section != "initial")) {
    put_at(document, path, value, at);
    return std::nullopt;
  }
  set_variable(document, section, path[1], value, at);
  return section == "initial" ? "initial." + path[1] : path[1];
}

}  // namespace macrostep
