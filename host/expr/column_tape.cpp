#include "expr/column_tape.hpp"

#include <algorithm>

#include "expr/functions.hpp"
#include "expr/tape.hpp"

namespace macrostep {
namespace {

// With the operation known, the loop is vectorised.
template <Op kOp>
void apply_to_columns(const double* __restrict a, const double* __restrict b,
                      double* __restrict out) {
  constexpr Node kNode{.op = kOp};
  for (std::size_t i = 0; i < ColumnTape::kWidth; ++i) out[i] = apply(kNode, a[i], b[i], 0);
}

}  // namespace

ColumnTape::ColumnTape(const Graph& graph, std::span<const NodeId> roots,
                       std::span<const double> shared) {
  const auto is_common = [&](NodeId id) { return !graph.depends(id, kOnVaried); };
  std::vector<std::uint32_t> column(graph.size());
  std::vector<NodeId> common;
  for (const NodeId id : graph.schedule(roots, is_common)) {
    column[id] = static_cast<std::uint32_t>(common.size() + code_.size());
    if (is_common(id)) {
      common.push_back(id);
      continue;
    }
    Node& node = code_.emplace_back(Instruction{graph[id], column[id]}).node;
    for (std::size_t i = 0; i < node.arity; ++i) node.args[i] = column[node.args[i]];
  }
  columns_.resize(common.size() + code_.size());
  const Tape values(graph, common, shared);
  for (std::size_t k = 0; k < common.size(); ++k) columns_[column[common[k]]].fill(values[k]);
  for (const NodeId root : roots) roots_.push_back(column[root]);
}

void ColumnTape::evaluate(const double* varied, std::size_t stride, std::size_t count) {
  for (const auto& [node, result] : code_) {
    double* const out = columns_[result].data();
    const double* const a = columns_[node.args[0]].data();
    const double* const b = columns_[node.args[1]].data();
    switch (node.op) {
      case Op::varied:
        std::copy_n(varied + node.index * stride, count, out);
        break;
      case Op::assigned:
        columns_[result].fill(NAN);
        break;
      case Op::negate:
        apply_to_columns<Op::negate>(a, a, out);
        break;
      case Op::add:
        apply_to_columns<Op::add>(a, b, out);
        break;
      case Op::subtract:
        apply_to_columns<Op::subtract>(a, b, out);
        break;
      case Op::multiply:
        apply_to_columns<Op::multiply>(a, b, out);
        break;
      default:
        for (std::size_t i = 0; i < count; ++i)
          out[i] = apply(node, a[i], b[i], columns_[node.args[2]][i]);
    }
  }
}

}  // namespace macrostep
