#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace macrostep {

/// The values of the `Op::assigned` leaves.
struct Assigned {
  std::vector<double> values;
  std::size_t changes = 0;  ///< by which a tape knows to read them anew
};

/// Interprets some roots of a graph. Each part is computed when its leaves are set: shared numbers
/// once, varied ones once per member, time and states at every call.
class Tape {
 public:
  Tape(const Graph& graph, std::span<const NodeId> roots, std::span<const double> shared);

  void set_member(std::span<const double> varied);
  /// The values of the `Op::mode` leaves, which every later call reads anew.
  void bind_modes(const double* modes) { modes_ = modes; }
  void bind_assigned(const Assigned* assigned) { assigned_ = assigned; }
  /// Computes anew what follows from assigned values that have changed. False if none has.
  bool refresh();
  void evaluate(double t, const double* states, const double* direction = nullptr);

  /// The value of a root, by its position among the roots.
  double operator[](std::size_t root) const { return values_[roots_[root]]; }
  std::size_t size() const { return roots_.size(); }
  void copy_to(double* out) const;

 private:
  struct Instruction {
    Node node;  ///< with slots of `values_` for operands
    std::uint32_t result;
  };
  struct Leaves {
    const double* numbers = nullptr;
    double t = 0;
    const double* direction = nullptr;
  };

  void run(const std::vector<Instruction>& stage, const Leaves& leaves);

  std::vector<Instruction> per_member_;
  std::vector<Instruction> per_call_;
  std::vector<double> values_;
  std::vector<std::uint32_t> roots_;
  const double* modes_ = nullptr;
  std::vector<double> varied_;
  const Assigned* assigned_ = nullptr;
  std::size_t changes_seen_ = 0;
};

}  // namespace macrostep
