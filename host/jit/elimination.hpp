#pragma once

#include <cstddef>
#include <vector>

namespace macrostep {

/// How Gaussian elimination without pivoting runs on a sparse matrix with a full diagonal.
struct Elimination {
  std::vector<std::size_t> order;              ///< the state eliminated at each step
  std::vector<std::vector<std::size_t>> rows;  ///< of L + U with fill, ascending, in that order
  std::size_t entries = 0;
  std::size_t operations = 0;  ///< the multiply-adds of one factorisation
};

/// Orders the pivots by Markowitz's rule, to keep the fill small. `pattern` lists each row's
/// columns.
Elimination plan_elimination(const std::vector<std::vector<std::size_t>>& pattern);

/// Gives the same colour, counted from 0, only to columns that share no row.
std::vector<std::size_t> color_columns(const std::vector<std::vector<std::size_t>>& pattern);

}  // namespace macrostep
