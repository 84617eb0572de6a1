#include "jit/lu_plan.hpp"

#include <algorithm>

#include "expr/derivative.hpp"
#include "kernel/launch.hpp"

namespace macrostep {
namespace {

// Past this many entries and multiply-adds, a straight-line LU takes too long to compile.
constexpr std::size_t kLongestStraightLu = 2500;

}  // namespace

LuPlan::LuPlan(Pattern rows) : pattern(std::move(rows)), elimination(plan_elimination(pattern)) {
  if (is_straight()) return;
  colors = color_columns(pattern);
  color_count = *std::max_element(colors.begin(), colors.end()) + 1;
}

bool LuPlan::is_straight() const {
  return elimination.entries + elimination.operations <= kLongestStraightLu;
}

double LuPlan::cost(double rhs_cost) const {
  const auto algebra = static_cast<double>(elimination.operations +
                                           (kernel::kRosenbrockStages + 2) * elimination.entries);
  // Loops over index tables cost about three times what straight-line code does.
  return is_straight() ? algebra + rhs_cost
                       : 3 * algebra + rhs_cost * static_cast<double>(color_count);
}

std::shared_ptr<const LuPlan> plan_lu(const Graph& graph, std::span<const NodeId> rhs,
                                      std::shared_ptr<const LuPlan> known) {
  LuPlan::Pattern pattern = sparsity(graph, rhs);
  if (known && known->pattern == pattern) return known;
  return std::make_shared<const LuPlan>(std::move(pattern));
}

}  // namespace macrostep
