#pragma once

#include <cstdint>

#include "reference/cvode.hpp"

namespace macrostep {

/// By state, the size against which its readers (field/readers.hpp) need its error measured. It is
/// infinite where they need no more than the state does.
class Reach {
 public:
  Reach(const System& system, double start);

  void set_member(std::span<const double> varied);
  /// At the start of each run of the member.
  void start();
  /// After a step. `largest` is by state, and 0 for one that is to be left alone.
  void see(double t, const StateVector& u, const StateVector& units, const StateVector& largest,
           double rtol, double span);

  const StateVector& sizes() const { return sizes_; }
  bool has_held() const { return has_held_; }
  /// As `kernel::kDoubt`.
  std::uint64_t doubt() const { return doubt_; }

 private:
  std::vector<double> weigh_readings(double t, const StateVector& u, const StateVector& units,
                                     double rtol);

  std::vector<Tape> tapes_;
  std::vector<double> largest_;  ///< by reading
  std::vector<double> least_;    ///< of its errors; infinite until it counts
  StateVector sizes_;
  bool has_held_ = false;
  std::uint64_t doubt_ = 0;
};

}  // namespace macrostep
