#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "macrostep/run.hpp"
#include "reference/reference_engine.hpp"

namespace macrostep {

/// Reruns evenly spread members on the reference as their results pass by.
class Verifier {
 public:
  Verifier(const Job& job, std::uint64_t members);

  /// Of the chosen members in this batch.
  Verification check(const Batch& batch);

 private:
  Verification check_member(const Batch& batch, std::size_t i);
  double allowance(std::size_t state, double expected) const;

  const Job& job_;
  std::vector<std::uint64_t> members_;
  std::optional<Reference> reference_;
};

void merge(Verification& into, const Verification& other);

}  // namespace macrostep
