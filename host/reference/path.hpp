#pragma once

#include "reference/system.hpp"

namespace macrostep {

/// The solution within one step, by the solver's own clock.
class Path {
 public:
  Path() = default;
  Path(const Path&) = delete;
  Path& operator=(const Path&) = delete;
  virtual ~Path() = default;

  virtual double time_at(double clock) const = 0;
  virtual StateVector state_at(double clock) const = 0;
  /// Holds the states from one time to another.
  virtual Box box_over(double from, double to) const = 0;
};

}  // namespace macrostep
