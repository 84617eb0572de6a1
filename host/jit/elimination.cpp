#include "jit/elimination.hpp"

#include <algorithm>
#include <bitset>
#include <cstdint>

#include "model/limits.hpp"

namespace macrostep {
namespace {

using States = std::bitset<limits::kFactoredStates>;

}  // namespace

Elimination plan_elimination(const std::vector<std::vector<std::size_t>>& pattern) {
  const std::size_t n = pattern.size();
  std::vector<States> rows(n);
  std::vector<States> columns(n);
  States left;
  for (std::size_t i = 0; i < n; ++i) {
    left[i] = rows[i][i] = columns[i][i] = true;
    for (const std::size_t j : pattern[i]) rows[i][j] = columns[j][i] = true;
  }

  Elimination plan;
  while (left.any()) {
    std::size_t pivot = 0;
    std::size_t least = SIZE_MAX;
    for (std::size_t i = 0; i < n; ++i) {
      if (!left[i]) continue;
      const std::size_t cost = ((rows[i] & left).count() - 1) * ((columns[i] & left).count() - 1);
      if (cost < least) {
        least = cost;
        pivot = i;
      }
    }
    left[pivot] = false;
    plan.order.push_back(pivot);
    plan.operations += least;
    const States row = rows[pivot] & left;
    const States column = columns[pivot] & left;
    for (std::size_t i = 0; i < n; ++i) {
      if (column[i]) rows[i] |= row;
      if (row[i]) columns[i] |= column;
    }
  }

  for (const std::size_t state : plan.order) {
    std::vector<std::size_t>& row = plan.rows.emplace_back();
    for (std::size_t column = 0; column < n; ++column) {
      if (rows[state][plan.order[column]]) row.push_back(column);
    }
    plan.entries += row.size();
  }
  return plan;
}

std::vector<std::size_t> color_columns(const std::vector<std::vector<std::size_t>>& pattern) {
  std::vector<States> columns(pattern.size());
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    for (const std::size_t j : pattern[i]) columns[j][i] = true;
  }
  std::vector<States> rows_of_color;
  std::vector<std::size_t> colors;
  for (const States& column : columns) {
    const auto free = std::find_if(rows_of_color.begin(), rows_of_color.end(),
                                   [&](const States& taken) { return (taken & column).none(); });
    colors.push_back(free - rows_of_color.begin());
    if (free == rows_of_color.end()) rows_of_color.emplace_back();
    rows_of_color[colors.back()] |= column;
  }
  return colors;
}

}  // namespace macrostep
