#pragma once

#include <optional>
#include <vector>

#include "engine/engine.hpp"
#include "expr/column_tape.hpp"

namespace macrostep {

/// The members of a batch that a pass takes.
struct Choice {
  std::size_t count = 0;
  std::vector<unsigned> members;  ///< empty if it takes all or none
};

/// Says which members of a batch each of a job's methods takes, in passes over the batch. With one
/// method, that takes all. With two, `explicit` takes the members that are not stiff at their
/// start, and the stiff method takes the others and all that `explicit` has given up. Nothing but a
/// member's own values decides.
class HandOver {
 public:
  explicit HandOver(const Job& job);

  /// The job of each pass, with a single method.
  const std::vector<Job>& passes() const { return passes_; }
  /// The pass that begins member 0, and whose kernel is thus certain to be needed.
  std::size_t first_needed() const;

  /// Of a batch of `count`. The first pass reads `varied`, and the second `status`, which is
  /// pending for a member that the first did not take.
  Choice choose_first(std::size_t count, const double* varied, std::size_t threads = 1) const;
  static Choice choose_second(std::size_t count, const unsigned char* status);

 private:
  std::vector<Job> passes_;
  double stiffest_ = 0;  ///< the fastest decay with which a member begins explicitly
  bool are_all_stiff_ = false;
  std::optional<ColumnTape> slopes_;  ///< those of the Jacobian's diagonal that differ by member
};

}  // namespace macrostep
