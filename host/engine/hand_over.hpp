#pragma once

#include <optional>
#include <vector>

#include "engine/engine.hpp"
#include "expr/tape.hpp"

namespace macrostep {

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

  /// Fills `chosen` with the members of a pass, if there are two. The first pass reads `varied`,
  /// and the second `status`, which is pending for a member that the first did not take.
  void choose(std::size_t pass, std::size_t count, const double* varied,
              const unsigned char* status, std::vector<unsigned>& chosen) const;

 private:
  std::vector<Job> passes_;
  double stiffest_ = 0;  ///< the fastest decay with which a member begins explicitly
  bool are_all_stiff_ = false;
  std::optional<Tape> slopes_;  ///< those of the Jacobian's diagonal that differ by member
};

}  // namespace macrostep
