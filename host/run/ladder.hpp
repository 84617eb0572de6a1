#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "run/comparison.hpp"
#include "run/rerun.hpp"

namespace macrostep {

/// Solves the members that the kernel has marked again, in float64 and at ever tighter tolerances,
/// until two solves in a row agree. A member takes the results of its tightest solve that has
/// succeeded, and is suspect if they have not settled. Nothing but its own solves decides.
class Ladder {
 public:
  /// It makes no engine until a member needs one.
  Ladder(const Job& job, Backend backend);

  /// For a batch with marked members, and their `doubts`. Valid until the next call.
  Finished settle(const Finished& finished);
  /// Why a member is suspect, and what to do about it. This solves it again.
  std::string explain(std::uint64_t member);

 private:
  /// How a member's solves stand.
  struct Standing {
    std::size_t place;  ///< in the batch
    std::uint64_t doubt;
    std::optional<Gap> gap;       ///< between the last two that succeeded
    Status failure = Status::ok;  ///< of the one after them
    bool has_ended = false;

    bool agrees() const { return gap && gap->ratio <= 1; }
    /// Whether the kernel says that two solves may agree on a wrong result.
    bool is_blind() const { return doubt == kernel::kBlind || lost_state(); }
    std::optional<std::size_t> lost_state() const;
    bool is_suspect() const;
  };
  struct Rung {
    Method method;
    std::optional<Rerun> rerun;
  };

  std::vector<Standing> climb(const Finished& finished);
  void step_up(Standing& standing, const Rung& rung, Trajectory tighter);

  const Job& job_;
  Backend backend_;
  std::deque<Rung> rungs_;
  std::optional<Comparison> comparison_;
  BatchBuffer batch_;
};

}  // namespace macrostep
