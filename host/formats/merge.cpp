#include "formats/merge.hpp"

#include <algorithm>
#include <set>

#include "expr/lexer.hpp"
#include "formats/scope.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

using Entries = std::vector<Value>;

// A function is known by its name, whatever its arguments are called.
std::string declared_name(const Value& entry) {
  if (!is_function_key(entry.key)) return std::string(trim(entry.key));
  return std::string(trim(entry.key.substr(0, entry.key.find('(')))) + "(";
}

Value* entry_named(Entries& entries, std::string_view key, bool is_keyword = false) {
  const auto found = std::find_if(entries.begin(), entries.end(), [&](const Value& entry) {
    return is_keyword ? equal_ignoring_case(entry.key, key) : declared_name(entry) == key;
  });
  return found == entries.end() ? nullptr : &*found;
}

// One of those that every Draft has.
Entries& entries_of_table(Value& document, std::string_view keyword) {
  Value& table = *entry_named(document.items, keyword, true);
  table.as_table();
  return table.items;
}

std::optional<Value> take_entry(Entries& entries, const std::string& name) {
  Value* found = entry_named(entries, name);
  if (found == nullptr || !found->is_translated) return std::nullopt;
  Value taken = std::move(*found);
  entries.erase(entries.begin() + (found - entries.data()));
  return taken;
}

void collect_words(const Value& value, std::set<std::string>& words) {
  for (const Value& item : value.items) collect_words(item, words);
  try {
    const std::string text = is_entry(value.key) ? value.key + " " + value.text : value.text;
    Lexer lexer(text);
    for (Token token = lexer.next(); token.kind != Token::Kind::end; token = lexer.next())
      words.insert(token.text);
  } catch (const SyntaxError&) {
    return;  // it is no expression, or the parser will tell
  }
}

// A misspelt parameter would otherwise leave the model's own as it was, without a word.
void check_added_parameters(Value& document, std::vector<std::string>& warnings) {
  std::set<std::string> used;
  collect_words(document, used);
  std::vector<std::string> known;
  for (const char* table : {"parameters", "initial"}) {
    for (const Value& entry : entries_of_table(document, table)) {
      if (entry.key_place.source == document.place.source) known.push_back(entry.key);
    }
  }
  for (const Value& entry : entries_of_table(document, "parameters")) {
    if (entry.key_place.source == document.place.source || used.contains(entry.key)) continue;
    for (const std::string& name : known) {
      if (name == entry.key)
        refuse(entry.key_place,
               "'{}' is already declared as a state; give its value under [initial]", name);
      if (!equal_ignoring_case(name, entry.key)) continue;
      refuse(entry.key_place, "the model has no {}; did you mean '{}'?", in_quotes(entry.key),
             name);
    }
    warnings.push_back(fmt::format("{}: the model has no {}, and no expression uses it{}",
                                   entry.key_place.text(), in_quotes(entry.key),
                                   suggest(entry.key, known)));
  }
}

}  // namespace

Value merge(Value model, Value study) {
  for (const Value& section : study.items) study.find(section.key);  // refuses one given twice
  for (Value& section : study.items) {
    if (equal_ignoring_case(section.key, "model")) continue;
    Value* own = entry_named(model.items, section.key, true);
    if (own == nullptr) {
      model.items.push_back(std::move(section));
      continue;
    }
    section.as_table();
    for (Value& entry : section.items) {
      Value* replaced = entry_named(own->items, declared_name(entry), own->key == "time");
      if (replaced == nullptr || !replaced->is_translated) {
        own->items.push_back(std::move(entry));
        continue;
      }
      entry.key_place = replaced->key_place;
      *replaced = std::move(entry);
    }
  }
  return model;
}

void reconcile(Value& document, std::vector<std::string>& warnings) {
  Entries& parameters = entries_of_table(document, "parameters");
  Entries& definitions = entries_of_table(document, "definitions");
  Entries& initial = entries_of_table(document, "initial");
  // A parameter may become a state or a definition, and a definition a parameter.
  for (const Value& entry : entries_of_table(document, "equations")) {
    if (entry.is_translated) continue;
    std::optional<Value> value = take_entry(parameters, entry.key);
    std::erase_if(entries_of_table(document, "outputs"), [&](const Value& output) {
      return output.is_translated && output.key == entry.key && output.text == entry.key;
    });
    if (value && entry_named(initial, entry.key) == nullptr) initial.push_back(std::move(*value));
  }
  for (const Value& entry : definitions) {
    if (!entry.is_translated) take_entry(parameters, entry.key);
  }
  for (const Value& entry : parameters) {
    if (!entry.is_translated && entry_named(initial, entry.key) == nullptr)
      take_entry(definitions, entry.key);
  }
  // A species that no reaction changes is a parameter, which its user need not know.
  std::erase_if(initial, [&](const Value& entry) {
    Value* parameter = entry.is_translated ? nullptr : entry_named(parameters, entry.key);
    if (parameter == nullptr) return false;
    const Place declared = parameter->key_place;
    *parameter = entry;
    parameter->key_place = declared;
    return true;
  });
  check_added_parameters(document, warnings);
}

}  // namespace macrostep
