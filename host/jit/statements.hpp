#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace macrostep {

/// A line of generated code: a value, or an assignment of one.
struct Statement {
  /// C++ in which each $ stands for the next operand, # for `index` and @ for `number`.
  std::string_view shape;
  std::vector<std::size_t> operands;  ///< earlier statements, by position
  std::size_t index = 0;
  double number = 0;
  bool is_assignment = false;
};

/// The shape with `text_for(mark)` in place of each mark, from the left.
template <class TextFor>
std::string fill_in(std::string_view shape, TextFor text_for) {
  std::string text;
  for (const char c : shape) {
    if (c == '$' || c == '#' || c == '@') {
      text += text_for(c);
    } else {
      text += c;
    }
  }
  return text;
}

/// Code that reads its indices from a pointer `table`, and so is short however much it computes.
/// It is made from statements with no @.
struct TabledCode {
  std::string text;
  std::vector<int> table;
  std::size_t temporaries = 0;  ///< the values that it holds in an array
};

/// One after another, with values of the given type.
std::string print_straight(const std::vector<Statement>& statements, std::string_view type);

/// As an interpreter, with a case for each shape. That runs a few times slower, but a compiler
/// takes minutes over a hundred thousand straight statements.
TabledCode print_interpreted(const std::vector<Statement>& statements, std::string_view type);

}  // namespace macrostep
