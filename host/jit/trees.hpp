#pragma once

#include <cstddef>
#include <vector>

#include "jit/statements.hpp"

namespace macrostep {

/// Statements cut into trees, and those sorted by form. The equations of one range of indices, and
/// all that is derived from them, are trees of a few forms that differ in their leaves alone.
struct Forest {
  struct Operation {
    std::string_view shape;
    /// Each an earlier operation, or the next input if it is kInput.
    std::vector<int> operands;
  };
  static constexpr int kInput = -1;

  /// The last operation is an assignment, or else gives a value that other trees use.
  struct Form {
    std::vector<Operation> operations;
    /// Of each input: a load such as "u[#]", or empty for the value of another tree.
    std::vector<std::string_view> inputs;
    bool is_assignment = false;
  };

  struct Tree {
    std::size_t form;
    std::vector<std::size_t> inputs;  ///< the index of a load, or an earlier tree
    std::size_t index;                ///< of its assignment
  };

  std::vector<Form> forms;
  std::vector<Tree> trees;
};

Forest cut_into_trees(const std::vector<Statement>& statements);

}  // namespace macrostep
