#include "run/nearness.hpp"

#include <algorithm>
#include <cmath>

namespace macrostep {
namespace {

// Near is within the square root of rtol, but three digits always are, and fewer than two never.
// Drift needs only the two, since a shift in time shows large in a steep front.
constexpr double kAlwaysNear = 1e-3;
constexpr double kNeverNear = 1e-2;
// A value under this part of the size that it has had is what rounding leaves of 0.
constexpr double kResidue = 1e-14;

std::vector<NodeId> followed_in(const Model& model) {
  std::vector<NodeId> nodes;
  nodes.reserve(model.kept.size() + model.measures.size());
  for (const Quantity& kept : model.kept) nodes.push_back(kept.value);
  for (const Measure& measure : model.measures) nodes.push_back(measure.of);
  return nodes;
}

}  // namespace

Nearness::Nearness(const Problem& problem)
    : problem_(problem), followed_(problem.model.tape(followed_in(problem.model))) {}

void Nearness::set_member(std::span<const double> varied) {
  followed_.set_member(varied);
  largest_.assign(followed_.size(), 0);
}

void Nearness::see(double t, const StateVector& u) {
  followed_.evaluate(t, u.data());
  for (std::size_t k = 0; k < largest_.size(); ++k) {
    if (std::isfinite(followed_[k])) largest_[k] = std::max(largest_[k], std::abs(followed_[k]));
  }
}

// 0 for a formula of features, which has no value on the way.
double Nearness::size_on_the_way(std::size_t field) const {
  const Model& model = problem_.model;
  if (field < model.kept.size()) return largest_[field];
  const Node& node = model.graph[model.features[field - model.kept.size()].value];
  if (node.op != Op::state) return 0;
  const Measure& measure = model.measures[node.index];
  const double largest = largest_[model.kept.size() + node.index];
  switch (measure.statistic) {
    case Statistic::max:
    case Statistic::min:
    case Statistic::mean:
    case Statistic::final:
      return largest;
    case Statistic::integral:
      return largest * (measure.to - measure.from);
    case Statistic::count:
      return 0;
    default:
      return problem_.span();
  }
}

std::optional<FarColumn> Nearness::find_far(const Trajectory& ours, const Trajectory& reference,
                                            const Trajectory& other, Drift drift) const {
  const double near = drift == Drift::allowed
                          ? kNeverNear
                          : std::clamp(std::sqrt(problem_.method.rtol), kAlwaysNear, kNeverNear);
  const auto rows = std::min({ours.results.size(), reference.results.size(), other.results.size()});
  const auto fields = problem_.schema.fields();
  std::optional<FarColumn> farthest;
  for (std::size_t k = 0; k < fields.size(); ++k) {
    FarColumn column;
    double own_error = 0;  // of the reference
    for (std::size_t time = 0; time < fields[k].length && fields[k].row(time) < rows; ++time) {
      const std::size_t row = fields[k].row(time);
      const double expected = reference.results[row];
      if (const double gap = distance(ours.results[row], expected); gap > column.difference)
        column = {row, gap, column.size};
      if (!std::isfinite(expected)) continue;
      column.size = std::max(column.size, std::abs(expected));
      own_error = std::max(own_error, distance(other.results[row], expected));
    }
    const double on_the_way = size_on_the_way(k);
    const auto state = fields[k].is_timed ? problem_.model.kept[k].state : std::nullopt;
    if (state && std::max(on_the_way, column.difference) <= rounding_[*state]) continue;
    // A column that is 0, as far as the reference can tell, has no size but that on the way.
    const bool is_zero = column.size <= std::max(own_error, kResidue * on_the_way);
    if (column.difference <= near * (is_zero ? std::max(on_the_way, column.size) : column.size))
      continue;
    if (!farthest || column.difference * farthest->size > farthest->difference * column.size)
      farthest = column;
  }
  return farthest;
}

}  // namespace macrostep
