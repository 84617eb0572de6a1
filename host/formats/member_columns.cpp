#include "formats/member_columns.hpp"

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

std::size_t rows_of(const Column& column) {
  return std::max(column.values.size(), column.text.size());
}

Column as_label(const Column& given, const Place& source) {
  Column label{given.name, {}};
  for (std::size_t row = 0; row < rows_of(given); ++row) {
    add_label(label,
              row < given.text.size() ? given.text[row] : fmt::format("{}", given.values[row]),
              source);
  }
  return label;
}

void check_numbers(const Column& column, const Place& source) {
  const std::vector<double>& values = column.values;
  if (!column.text.empty())
    refuse(source, "the column {} is not real numbers, but text", in_quotes(column.name));
  const auto bad =
      std::find_if(values.begin(), values.end(), [](double v) { return !std::isfinite(v); });
  if (bad != values.end()) {
    refuse(source, "column {}, index {}: {} is not a finite number", in_quotes(column.name),
           bad - values.begin(), *bad);
  }
}

}  // namespace

void add_column(std::vector<Column>& columns, Column column, const Place& place) {
  for (const Column& earlier : columns) {
    if (earlier.name == column.name) refuse(place, "two columns give '{}'", column.name);
  }
  columns.push_back(std::move(column));
}

void add_label(Column& column, std::string text, const Place& place) {
  if (text.size() > limits::kLabelBytes)
    refuse(place, "the label {} is over the limit of {} bytes", in_quotes(text),
           limits::kLabelBytes);
  column.text.push_back(std::move(text));
}

std::vector<Column> check_member_table(const std::vector<Column>& columns, const Place& source,
                                       const VariableNames& names, bool skip_unknown) {
  std::vector<Column> checked;
  for (const Column& column : columns) {
    const bool is_label = names.is_label(column.name);
    const auto name = is_label ? column.name : names.column(column.name, source, skip_unknown);
    if (!name) continue;
    if (rows_of(column) == 0) refuse(source, "the column {} has no rows", in_quotes(column.name));
    if (!checked.empty() && rows_of(column) != rows_of(checked[0])) {
      refuse(source, "the column {} has {} rows, but '{}' has {}", in_quotes(column.name),
             rows_of(column), checked[0].name, rows_of(checked[0]));
    }
    if (!is_label) check_numbers(column, source);
    add_column(checked, is_label ? as_label(column, source) : Column{*name, column.values}, source);
  }
  std::stable_partition(checked.begin(), checked.end(),
                        [](const Column& c) { return c.text.empty(); });
  if (checked.empty() || checked[0].values.empty())
    refuse(source, "no column names a parameter or a state");
  return checked;
}

}  // namespace macrostep
