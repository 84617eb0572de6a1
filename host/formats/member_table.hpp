#pragma once

#include <string_view>
#include <vector>

#include "formats/variable_names.hpp"
#include "macrostep/study.hpp"
#include "util/place.hpp"

namespace macrostep {

/// Reads a table with a row per member, as spreadsheets, NumPy, pandas, R and Fortran write them.
/// The columns come back under their variables' names, and the labels last. Throws InputError.
std::vector<Column> parse_member_table(std::string_view text, const Place& source,
                                       const VariableNames& names, bool skip_unknown);

}  // namespace macrostep
