#pragma once

#include <cstdint>

#include "macrostep/run.hpp"
#include "run/nearness.hpp"

namespace macrostep {

/// What checking some members has found. It is plain data, for other ranks.
struct Findings {
  /// From the least to the most grave.
  enum class Kind {
    // The member agrees.
    none,
    reference_was_off,
    drift,
    // It cannot be told.
    nothing_compared,
    stopped_early,
    both_failed,
    reference_failed,
    not_near,
    sensitive,
    // It disagrees.
    too_loose,
    failed_alone,
    false_success,
    fault,
  };

  std::uint64_t members = 0;
  std::uint64_t disagreements = 0;
  std::uint64_t undecided = 0;
  double largest_difference = 0;
  double largest_ratio = 0;
  std::uint64_t worst_member = 0;
  Kind gravest = Kind::none;
  std::uint64_t gravest_member = 0;
  std::size_t row = 0;  ///< of the schema, where that member differs most
  FarColumn far;        ///< of that member, if it is `not_near`

  void merge(const Findings& other);
  Verification report(const Problem& problem, Precision precision) const;
};

}  // namespace macrostep
