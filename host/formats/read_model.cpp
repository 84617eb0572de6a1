#include "formats/read_model.hpp"

#include <span>

#include "formats/scope.hpp"
#include "model/limits.hpp"

namespace macrostep {
namespace {

std::span<const Value> entries_under(const Value& document, std::string_view keyword) {
  const Value* table = document.find(keyword);
  return table == nullptr ? std::span<const Value>() : table->as_table();
}

void read_equations(const Value& document, ModelBuilder& builder) {
  const std::span<const Value> equations = entries_under(document, "equations");
  if (equations.empty())
    refuse(document.key_place, "the study has no [equations], such as y = \"-y\" for y' = -y");
  if (equations.size() > limits::kStates) {
    refuse(document.require("equations").key_place, "{} states are over the limit of {}",
           equations.size(), limits::kStates);
  }
  for (const Value& entry : equations) builder.add_state(name_of(entry), expression_of(entry));
  for (const Value& entry : entries_under(document, "initial"))
    builder.set_initial(name_of(entry), expression_of(entry));
  if (const Value* fast = document.find("fast")) {
    for (const Name& name : names_in(*fast)) builder.set_fast(name);
  }
}

}  // namespace

void read_model(const Value& document, ModelBuilder& builder) {
  for (const Value& entry : entries_under(document, "parameters"))
    builder.add_parameter(name_of(entry), expression_of(entry));
  for (const Value& entry : entries_under(document, "definitions"))
    builder.add_definition(name_of(entry), expression_of(entry));
  read_equations(document, builder);
  builder.end_declarations();
}

}  // namespace macrostep
