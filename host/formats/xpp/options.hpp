#pragma once

#include <map>
#include <string>

#include "formats/xpp/lines.hpp"

namespace macrostep::xpp {

/// The `@` lines. Those of plots, bifurcations and xppaut's own solvers change no solution, and
/// are passed over.
class Options {
 public:
  explicit Options(const Place& source) : at_(source) {}

  /// Throws InputError.
  void read(const Line& line, Draft& draft);
  void put_times(Draft& draft, std::size_t columns) const;

 private:
  Place at_;
  double total_ = 20;
  double start_ = 0;
  double dt_ = 0.05;
  double stride_ = 1;
  double transient_ = 0;
};

}  // namespace macrostep::xpp
