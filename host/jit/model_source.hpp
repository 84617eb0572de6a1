#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "jit/lu_plan.hpp"
#include "study/problem.hpp"

namespace macrostep {

/// A study's equations as the `struct Model` that the steppers in kernel/ are written against.
/// The text holds none of the user's, and no number of [parameters], [initial], [time] or [method]
/// but for small whole exponents.
struct ModelSource {
  std::string text;
  std::vector<double> shared;      ///< `Launch::shared`
  std::vector<int> tables;         ///< `Launch::tables`
  std::set<std::uint32_t> called;  ///< rows of `functions()`
  std::size_t coefficients = 0;    ///< Reals that the Model holds for a member
  std::size_t watched = 0;         ///< Reals kept for its switches, guards, features and scale
  std::size_t longest_vector = 0;  ///< of states, switches and the like
  std::size_t scratch = 0;         ///< Reals of linear algebra and loops that a step holds
  bool has_switches = false;
  double evaluation_cost = 0;  ///< operations per right-hand side, the step's algebra included
  double feature_cost = 0;     ///< operations per step
};

/// `known` is a plan that the model's LU may be able to use.
ModelSource print_model(const Problem& problem, Scheme scheme,
                        const std::shared_ptr<const LuPlan>& known = nullptr);

}  // namespace macrostep
