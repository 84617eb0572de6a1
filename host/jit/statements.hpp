#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace macrostep {

/// A line of generated code: a value, or an assignment of one.
struct Statement {
  /// C++ in which each $ stands for the next operand, # for `index` and @ for `number`.
  std::string shape;
  std::vector<std::size_t> operands;  ///< earlier statements, by position
  std::size_t index = 0;
  double number = 0;
  bool is_assignment = false;
};

/// One after another, with values of the given type.
std::string print_straight(const std::vector<Statement>& statements, std::string_view type);

/// As a table, and a loop with a case for each shape. That runs a few times slower, but a compiler
/// takes minutes over a hundred thousand straight statements.
std::string print_as_table(const std::vector<Statement>& statements, std::string_view type);

}  // namespace macrostep
