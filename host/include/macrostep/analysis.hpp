#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "macrostep/study.hpp"

// The error bounds of Maclean and Gottwald, and measured convergence. See docs/bounds.md.
namespace macrostep {

/// A constant that is not finite on the box is infinite here.
struct Constants {
  double eps = 0;
  double lambda = 0;
  double L_f = 0;
  double L_g = 0;
  double L_G = 0;
  double C_f = 0;
  double C_g = 0;
  double C_star = 0;
};

/// Empty for a bound whose assumptions fail, or a measure of a run that did.
struct ErrorTerms {
  std::optional<double> burst;  ///< what the distance in a burst may exceed its decay by
  std::optional<double> distance;
  std::optional<double> discretization;
  std::optional<double> reduction;
  std::optional<double> total;
};

struct BoxSide {
  std::string state;
  double low = 0;
  double high = 0;
};

struct MemberBounds {
  std::uint64_t member = 0;
  std::vector<double> varied;
  std::vector<BoxSide> box;
  Constants constants;
  std::array<bool, 8> assumptions{};  ///< A1 to A8
  std::vector<std::string> notes;     ///< what is broken, and what would mend it
  ErrorTerms bound;
  ErrorTerms measured;

  bool holds() const {
    for (const bool assumption : assumptions) {
      if (!assumption) return false;
    }
    return true;
  }
};

struct BoundsOptions {
  std::uint64_t sample = 16;  ///< evenly spread members
  std::function<bool()> should_stop;
};

/// Throws InputError unless the method is `pi` and the model has the paper's form.
MACROSTEP_API std::vector<MemberBounds> bounds(const Study& study,
                                               const BoundsOptions& options = {});

struct ConvergeOptions {
  std::string against;            ///< "macro_dt", "distance" or a parameter
  std::string error = "reduced";  ///< the solution to measure against: "reduced" or "full"
  std::function<bool()> should_stop;
};

struct Convergence {
  struct Point {
    std::uint64_t member = 0;
    double x = 0;
    std::optional<double> error;  ///< empty if the member failed
    std::optional<double> bound;
  };
  std::string against;
  std::string error;
  std::vector<Point> points;
  std::optional<double> slope;  ///< of a least-squares line in log-log
};

/// Throws InputError.
MACROSTEP_API Convergence converge(const Study& study, const ConvergeOptions& options);

MACROSTEP_API std::string to_json(const std::vector<MemberBounds>& members);
MACROSTEP_API std::string to_json(const Convergence& convergence);

}  // namespace macrostep
