// The part of Symbols that knows arrays, and the sizes that their indices use.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numbers>

#include "model/limits.hpp"
#include "model/symbols.hpp"
#include "util/text.hpp"

namespace macrostep {

void Symbols::add_to_array(Symbol& entry) {
  const Name& name = entry.name;
  const std::string array = array_of(name.text);
  const auto siblings = arrays_.find(array);
  const Symbol* other = siblings != arrays_.end() ? siblings->second.front() : find(array);
  const auto rank = [](const std::string& text) { return subscripts_of(text).size(); };
  if (other != nullptr && rank(other->name.text) != rank(name.text)) {
    refuse(name.place, "'{}' has another number of indices than '{}' of {}", name.text,
           other->name.text, other->name.path);
  }
  if (is_entry(name.text)) arrays_[array].push_back(&entry);
}

Vocabulary Symbols::vocabulary(const Bindings& indices) {
  return {&functions_, {}, indices, [this](const Formula::Name& name, bool is_needed) {
            return size_of(name, is_needed);
          }};
}

std::optional<double> Symbols::size_of(const Formula::Name& name, bool is_needed) {
  Symbol* symbol = find(name.text);
  if (symbol != nullptr && symbol->size) return symbol->size;
  if (!is_needed) return std::nullopt;
  const auto fail = [&](const std::string& cause) {
    return SyntaxError(name.offset, fmt::format("{} {}", in_quotes(name.text), cause));
  };
  if (symbol == nullptr && (name.text == "pi" || name.text == "π")) return std::numbers::pi;
  if (symbol == nullptr && name.text != "t")
    throw fail("is no index or parameter" + hint_for(name.text));
  if (symbol == nullptr || symbol->kind != Kind::parameter)
    throw fail("cannot stand in an index, which may use indices and parameters only");
  if (symbol->varied || symbol->assigned) {
    throw fail(fmt::format("is a size, fixed when the study is read, but {}",
                           symbol->varied ? "it is varied" : "an event sets it"));
  }
  if (std::find(open_sizes_.begin(), open_sizes_.end(), symbol) != open_sizes_.end())
    throw fail("is defined by itself");
  if (open_sizes_.size() == limits::kNestedSizes)
    throw fail(fmt::format("is a size within more than {} others", limits::kNestedSizes));

  open_sizes_.push_back(symbol);
  symbol->size = evaluate_size(symbol->value.value());
  open_sizes_.pop_back();
  return symbol->size;
}

double Symbols::evaluate_size(const Expression& expression) {
  if (const auto* number = std::get_if<double>(&expression.body)) return *number;
  std::vector<std::string> callers;
  parse_functions_of(expression, callers);
  try {
    return parse_size(std::get<std::string>(expression.body), limits::kExpressionOperations,
                      vocabulary(expression.position.indices));
  } catch (const SyntaxError& error) {
    refuse(expression.place_of(error.offset), "{}: {}", expression.path, error.what());
  }
}

std::vector<Entry> Symbols::declared_by(const Name& key, std::size_t most_entries) {
  if (!is_entry(key.text)) return {{key}};
  std::vector<std::string> callers;
  parse_functions_of({key.text}, callers);
  std::vector<KeyEntry> found;
  try {
    found = parse_key(key.text, most_entries, vocabulary({}));
  } catch (const SyntaxError& error) {
    refuse(key.place, "{}: {}", in_quotes(key.text), error.what());
  }
  std::vector<Entry> entries;
  entries.reserve(found.size());
  for (KeyEntry& entry : found) {
    entries.push_back({{std::move(entry.name), key.place, key.path},
                       {std::move(entry.indices), entries.size(), found.size()}});
  }
  return entries;
}

std::vector<Entry> Symbols::named_by(const Name& key) {
  const auto array = arrays_.find(key.text);
  if (array == arrays_.end()) return declared_by(key, limits::kNames);
  std::vector<Symbol*> named = array->second;
  const auto is_no_state = [](const Symbol* symbol) { return symbol->kind != Kind::state; };
  if (!std::all_of(named.begin(), named.end(), is_no_state)) std::erase_if(named, is_no_state);
  std::vector<Entry> entries;
  entries.reserve(named.size());
  for (const Symbol* symbol : named)
    entries.push_back(
        {{symbol->name.text, key.place, key.path}, {{}, entries.size(), named.size()}});
  return entries;
}

std::string Symbols::hint_for(const std::string& unknown) const {
  const std::string array = array_of(unknown);
  const auto entries = arrays_.find(array);
  if (entries == arrays_.end()) {
    if (index_.contains(array)) return fmt::format("; '{}' has no index", array);
    std::vector<std::string> known;
    for (const Symbol& symbol : symbols_) {
      if (known.empty() || known.back() != array_of(symbol.name.text))
        known.push_back(array_of(symbol.name.text));
    }
    return suggest(array, known);
  }

  std::vector<std::int64_t> low = subscripts_of(entries->second.front()->name.text);
  std::vector<std::int64_t> high = low;
  for (const Symbol* entry : entries->second) {
    const std::vector<std::int64_t> at = subscripts_of(entry->name.text);
    for (std::size_t d = 0; d < at.size(); ++d) {
      low[d] = std::min(low[d], at[d]);
      high[d] = std::max(high[d], at[d]);
    }
  }
  std::vector<std::string> ranges;
  ranges.reserve(low.size());
  for (std::size_t d = 0; d < low.size(); ++d)
    ranges.push_back(fmt::format("{}..{}", low[d], high[d]));
  const char* remedy = subscripts_of(unknown).size() != low.size() ? "give each index"
                       : unknown.find_first_of(".n", array.size()) != unknown.npos
                           ? "an index must be a whole number"
                           : "an entry out of range needs a line of its own in [definitions]";
  return fmt::format("; the entries lie within {}[{}], and {}", array, fmt::join(ranges, ","),
                     remedy);
}

}  // namespace macrostep
