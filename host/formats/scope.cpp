#include "formats/scope.hpp"

#include <cmath>

namespace macrostep {
namespace {

std::size_t count_leaves(const Value& value) {
  std::size_t count = value.items.empty() ? 1 : 0;
  for (const Value& item : value.items) count += count_leaves(item);
  return count;
}

}  // namespace

Name name_of(const Value& entry) { return {entry.key, entry.key_place, entry.path}; }

std::vector<Name> names_in(const Value& value) {
  std::vector<Name> names;
  for (const Value& item : value.kind == Value::Kind::text ? std::vector{value} : value.as_list())
    names.push_back({item.as_text(), item.place, value.path});
  return names;
}

Expression expression_of(const Value& value, const Position& position) {
  if (value.kind == Value::Kind::number) return {value.number, value.place, value.path};
  if (value.kind != Value::Kind::text) {
    refuse(value.place, "{} must be a number, or an expression in quotes{}", value.path,
           value.items.empty() ? "" : "; ranges and lists go under [ensemble.vary]");
  }
  return {value.text, value.place, value.path,
          [&value](std::size_t offset) { return value.place_of(offset); }, position};
}

Expression expression_for(const Value& value, const Entry& entry) {
  const Position& position = entry.position;
  if (value.kind != Value::Kind::list || !is_entry(entry.name.text))
    return expression_of(value, position);
  const Value* item = &value;
  const auto descend = [&](std::size_t ordinal) {
    item = item != nullptr && ordinal < item->items.size() ? &item->items[ordinal] : nullptr;
  };
  for (const Binding& index : position.indices) descend(index.ordinal);
  if (position.indices.empty()) descend(position.ordinal);
  if (item == nullptr || !item->items.empty() ||
      (position.ordinal == 0 && count_leaves(value) != position.entries)) {
    refuse(value.place, "{} needs a value for each of its {} entries, in a list for each range",
           value.path, position.entries);
  }
  return expression_of(*item, position);
}

double Scope::positive(const Value& value) const {
  const double result = number(value);
  if (result <= 0) refuse(value.place, "{} must be above 0, not {}", value.path, result);
  return result;
}

std::uint64_t Scope::whole_number(const Value& value, std::uint64_t least,
                                  std::uint64_t most) const {
  const double real = number(value);
  if (real != std::trunc(real) || real < static_cast<double>(least)) {
    refuse(value.place, "{} must be a whole number of at least {}, not {}", value.path, least,
           real);
  }
  if (real > static_cast<double>(most)) {
    refuse(value.place, "{} = {} is over the limit of {}", value.path, real, most);
  }
  return value.integer ? static_cast<std::uint64_t>(*value.integer)
                       : static_cast<std::uint64_t>(real);
}

}  // namespace macrostep
