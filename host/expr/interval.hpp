#pragma once

#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "expr/tape.hpp"

namespace macrostep {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Span {
  double low;
  double high;
};

/// A range for each state, then for the time, and then for each mode if there are any.
using Box = std::vector<Span>;

/// Evaluates one expression in interval arithmetic (MPFI), for one member at a time.
class IntervalTape {
 public:
  IntervalTape(const Graph& graph, NodeId root, std::span<const double> shared, std::size_t states);
  IntervalTape(IntervalTape&&) noexcept;
  ~IntervalTape();

  void bind_assigned(const Assigned* assigned);
  void set_member(std::span<const double> varied);

  /// Holds every value on the box; the whole line if the expression may be undefined there.
  Span evaluate(const Box& box);
  /// Whether a comparison, sign or branch cut may switch within the box last evaluated.
  bool may_jump() const;

  /// The sides of a box that the expression depends on.
  const std::vector<std::size_t>& sides() const;
  std::size_t size() const;

 private:
  class Machine;
  std::unique_ptr<Machine> machine_;
};

}  // namespace macrostep
