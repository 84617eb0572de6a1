#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>
#include <string_view>
#include <vector>

#include "expr/graph.hpp"
#include "util/place.hpp"

namespace macrostep {

enum class Scheme { pi, hmm, seamless_hmm, euler, explicit_rk, adaptive_pi, rosenbrock, automatic };

struct SchemeInfo {
  /// The linear algebra that the generated model must offer the stepper.
  enum class Needs { nothing, diagonal, tangent, factorization };

  Scheme scheme;
  std::string_view name;
  bool takes_tolerance;
  std::string_view header;      ///< in kernel/
  std::string_view integrator;  ///< the type that the header offers
  Needs needs = Needs::nothing;
  bool takes_noise = false;
};

std::span<const SchemeInfo> schemes();
const SchemeInfo& info(Scheme scheme);

struct Method {
  Scheme scheme = Scheme::automatic;

  // For a fixed step:
  NodeId micro_dt = 0;
  NodeId macro_dt = 0;
  int micro_steps = 0;
  std::vector<double> weights;

  // For a tolerance:
  double rtol = 1e-6;
  std::vector<double> atol;  ///< by state; 0 where it follows the state's own scale
  double max_dt = std::numeric_limits<double>::infinity();
  std::uint64_t max_steps = 1'000'000;
  Place rtol_place;

  bool takes_tolerance() const { return info(scheme).takes_tolerance; }
  bool follows_scale() const { return std::find(atol.begin(), atol.end(), 0.0) != atol.end(); }
};

}  // namespace macrostep
