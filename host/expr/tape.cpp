#include "expr/tape.hpp"

#include "expr/functions.hpp"

namespace macrostep {

Tape::Tape(const Graph& graph, std::span<const NodeId> roots, std::span<const double> shared) {
  std::vector<std::uint32_t> slot(graph.size());
  std::vector<Instruction> once;
  for (const NodeId id : graph.schedule(roots)) {
    Instruction instruction{graph[id], static_cast<std::uint32_t>(values_.size())};
    for (std::size_t i = 0; i < graph[id].arity; ++i) {
      instruction.node.args[i] = slot[graph[id].args[i]];
    }
    slot[id] = instruction.result;
    values_.push_back(graph[id].value);
    if (graph.depends(id, kOnMotion)) {
      per_call_.push_back(instruction);
    } else if (graph.depends(id, kOnVaried)) {
      per_member_.push_back(instruction);
    } else if (graph.depends(id, kOnShared)) {
      once.push_back(instruction);
    }
  }
  for (const NodeId root : roots) roots_.push_back(slot[root]);
  run(once, {.numbers = shared.data()});
}

void Tape::set_member(std::span<const double> varied) {
  varied_.assign(varied.begin(), varied.end());
  run(per_member_, {.numbers = varied.data()});
}

bool Tape::refresh() {
  if (assigned_ == nullptr || assigned_->changes == changes_seen_) return false;
  changes_seen_ = assigned_->changes;
  run(per_member_, {.numbers = varied_.data()});
  return true;
}

void Tape::evaluate(double t, const double* states, const double* direction) {
  refresh();
  run(per_call_, {states, t, direction});
}

void Tape::copy_to(double* out) const {
  for (const std::uint32_t root : roots_) *out++ = values_[root];
}

void Tape::run(const std::vector<Instruction>& stage, const Leaves& leaves) {
  for (const auto& [node, result] : stage) {
    if (node.arity > 0) {
      values_[result] =
          apply(node, values_[node.args[0]], values_[node.args[1]], values_[node.args[2]]);
    } else if (node.op == Op::time) {
      values_[result] = leaves.t;
    } else if (node.op == Op::assigned) {
      values_[result] = assigned_ != nullptr ? assigned_->values[node.index] : NAN;
    } else if (node.op == Op::mode) {
      values_[result] = modes_[node.index];
    } else {
      values_[result] = (node.op == Op::direction ? leaves.direction : leaves.numbers)[node.index];
    }
  }
}

}  // namespace macrostep
