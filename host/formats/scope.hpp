#pragma once

#include <cstdint>

#include "formats/value.hpp"
#include "model/builder.hpp"

namespace macrostep {

/// An entry's key.
Name name_of(const Value& entry);
/// From a list of names, or one.
std::vector<Name> names_in(const Value& value);
/// It refers to the value, which must outlive it. Throws InputError for a table or a list.
Expression expression_of(const Value& value);

/// Evaluates the settings of a study file, which may use its model's parameters. Everything here
/// throws InputError.
struct Scope {
  ModelBuilder& builder;

  NodeId per_member(const Value& value) const { return builder.per_member(expression_of(value)); }
  double number(const Value& value) const { return builder.number(expression_of(value)); }
  double positive(const Value& value) const;
  std::uint64_t whole_number(const Value& value, std::uint64_t least, std::uint64_t most) const;
  /// Of the state that is the entry's key.
  std::size_t state_index(const Value& entry) const { return builder.state_index(name_of(entry)); }
};

}  // namespace macrostep
