#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "reference/reference_engine.hpp"
#include "run/comparison.hpp"
#include "run/findings.hpp"
#include "run/rerun.hpp"

namespace macrostep {

/// Reruns evenly spread members on the reference as their results pass by. Where the two differ,
/// it reruns both at tighter tolerances to tell why.
class Verifier {
 public:
  Verifier(const Job& job, Backend backend, std::uint64_t members);

  /// Of the chosen members in this batch.
  Findings check(const Batch& batch);

 private:
  /// A member by the reference, at two tolerances and with no given atol.
  struct References {
    Expected best;
    Trajectory other;
  };

  References solve_twice(std::uint64_t member, Expected first);
  Findings check_member(const Trajectory& ours, std::uint64_t member);
  Findings::Kind find_reason(const Trajectory& ours, std::uint64_t member,
                             const References& references, Gap& gap);
  bool magnifies_rounding(std::uint64_t member, const Expected& expected, const Gap& gap);
  Gap compare(const Trajectory& ours, const Expected& expected, Drift drift = Drift::refused);
  Expected solve_reference(std::uint64_t member, double tightening, bool follows_scale);
  Trajectory solve_tighter(std::uint64_t member);

  const Job& job_;
  Backend backend_;
  std::optional<Comparison> comparison_;
  std::optional<Nearness> nearness_;
  std::vector<std::uint64_t> members_;
  std::optional<Reference> reference_;
  std::optional<Rerun> tighter_;
};

}  // namespace macrostep
