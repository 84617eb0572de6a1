#pragma once

#include <vector>

#include "formats/variable_names.hpp"
#include "macrostep/study.hpp"

// What holds for the columns of any member table. Everything here throws InputError.
namespace macrostep {

void add_column(std::vector<Column>& columns, Column column, const Place& place);
void add_label(Column& column, std::string text, const Place& place);

/// A table from memory, as `parse_member_table` would return it.
std::vector<Column> check_member_table(const std::vector<Column>& columns, const Place& source,
                                       const VariableNames& names, bool skip_unknown);

}  // namespace macrostep
