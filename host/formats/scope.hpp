#pragma once

#include <cstdint>

#include "formats/value.hpp"
#include "model/builder.hpp"

namespace macrostep {

/// An entry's key.
Name name_of(const Value& entry);
/// From a list of names, or one.
std::vector<Name> names_in(const Value& value);
/// Whether a key of [definitions] is such as "gate(x, half)".
inline bool is_function_key(std::string_view key) { return key.find('(') < key.find('['); }

/// It refers to the value, which must outlive it. Throws InputError for a table or a list.
Expression expression_of(const Value& value, const Position& position = {});
/// The same for an entry of an array, which takes its own item if the value is a list.
Expression expression_for(const Value& value, const Entry& entry);

/// Evaluates the settings of a study file, which may use its model's parameters. Everything here
/// throws InputError.
struct Scope {
  ModelBuilder& builder;
  Position position;  ///< under an indexed key

  Scope at(const Entry& entry) const { return {builder, entry.position}; }

  NodeId per_member(const Value& value) const { return builder.per_member(expression_of(value)); }
  double number(const Value& value) const { return builder.number(expression_of(value, position)); }
  double positive(const Value& value) const;
  std::uint64_t whole_number(const Value& value, std::uint64_t least, std::uint64_t most) const;
};

}  // namespace macrostep
