#pragma once

#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "reference/system.hpp"
#include "study/problem.hpp"

namespace macrostep {

/// A model as x' = (-Lambda x + f(y))/eps, y' = g(x, y), with Lambda diagonal. Time counts as one
/// of the slow states y. Since eps may differ by member, it stays inside `rates` and `forcing`.
struct PaperForm {
  Graph graph;  ///< extends the model's
  std::vector<std::size_t> fast;
  std::vector<std::size_t> slow;
  std::vector<NodeId> rates;     ///< Lambda/eps, by fast state
  std::vector<NodeId> forcing;   ///< f/eps, by fast state
  std::vector<NodeId> manifold;  ///< the inverse of Lambda times f, by fast state
  std::vector<NodeId> reduced;   ///< G(y) = g(manifold, y), by slow state

  /// The reduced system, in which the fast states stand still.
  System reduced_system(const Model& model) const;
};

/// The form, or what breaks it.
std::variant<PaperForm, std::string> find_paper_form(const Problem& problem);

struct Scales {
  double eps;
  double lambda;
};

/// From a tape of the rates; nothing unless they are all positive and finite.
std::optional<Scales> scales_of(const Tape& rates);

}  // namespace macrostep
