#pragma once

#include <array>
#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// Interprets roots that depend on a member's values alone, for many members at a time. They get
/// the bits that a Tape would give.
class ColumnTape {
 public:
  static constexpr std::size_t kWidth = 32;
  using Column = std::array<double, kWidth>;

  ColumnTape(const Graph& graph, std::span<const NodeId> roots, std::span<const double> shared);

  /// For up to kWidth members, whose values are at `varied[name*stride + member]`.
  void evaluate(const double* varied, std::size_t stride, std::size_t count);

  const Column& operator[](std::size_t root) const { return columns_[roots_[root]]; }
  std::size_t size() const { return roots_.size(); }

 private:
  struct Instruction {
    Node node;  ///< with columns for operands
    std::uint32_t result;
  };

  std::vector<Instruction> code_;
  std::vector<Column> columns_;
  std::vector<std::uint32_t> roots_;
};

}  // namespace macrostep
