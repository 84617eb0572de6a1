#pragma once

#include <cstdint>
#include <optional>

#include "reference/system.hpp"

namespace macrostep {

/// Finds growth of errors that the solution's own motion does not show, by the criterion that
/// kernel/growth.hpp explains.
class UnseenGrowth {
 public:
  explicit UnseenGrowth(System& system);

  void set_member(std::span<const double> varied);
  /// At the start of each run of the member.
  void start(double t, const StateVector& u, double span);
  /// After a step, which may have left errors of `units`.
  void see(double t, const StateVector& u, const StateVector& units, double rtol);
  /// Whether the steps must be short enough to sample the rates of growth.
  bool is_driven() const { return is_driven_; }
  /// After a switch or a jump, which may well undo the growth.
  void see_break(const StateVector& u);
  /// As `kernel::kDoubt`.
  std::uint64_t doubt() const { return doubt_; }

 private:
  /// A block of the Jacobian, or a state that is judged by its diagonal entry.
  struct Group {
    std::vector<std::size_t> states;
    std::size_t first;  ///< of the coefficients of its polynomial, on the tape
    bool is_certain;
    double e_folds = 0;

    bool is_alone() const { return is_certain && states.size() == 1; }
  };

  struct Motion;

  /// Nothing if the motion accounts for all growth.
  std::optional<double> unseen_rate(const Group& group, const Motion& motion) const;
  /// Whether the network has gathered speed after a rest.
  bool emerges(const Motion& motion, double h);

  std::vector<Group> groups_;
  std::vector<std::size_t> network_;  ///< the states for which no eigenvalue is at hand
  bool is_driven_ = false;
  double rested_ = 0;  ///< the time, since the network last moved
  double resting_speed_ = 0;
  double start_ = 0;
  std::optional<Tape> coefficients_;
  StateVector initial_;
  StateVector u_;
  StateVector slope_;  ///< the mean over the last step
  double t_ = 0;
  double h_ = 0;
  double span_ = 0;
  std::uint64_t doubt_ = 0;
};

}  // namespace macrostep
