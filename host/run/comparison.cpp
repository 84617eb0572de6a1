#include "run/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace macrostep {
namespace {

// A tolerance bounds the error of each step, so that of the run is allowed this many times as much.
constexpr double kStepErrors = 100;

template <class Item>
std::vector<NodeId> nodes_of(const std::vector<Item>& items, NodeId Item::*member) {
  std::vector<NodeId> nodes;
  nodes.reserve(items.size());
  for (const Item& item : items) nodes.push_back(item.*member);
  return nodes;
}

}  // namespace

double distance(double a, double b) {
  if (a == b || (std::isnan(a) && std::isnan(b))) return 0;
  return std::isnan(a - b) ? kInfinity : std::abs(a - b);
}

void Expected::see(const StateVector& u) {
  for (std::size_t i = 0; i < u.size(); ++i) largest[i] = std::max(largest[i], std::abs(u[i]));
}

std::string describe_row(const Problem& problem, std::size_t row) {
  const auto [field, time] = problem.schema.cell(row);
  return time ? fmt::format("'{}' at t = {:.6g}", field.name, problem.times[*time])
              : fmt::format("the feature '{}'", field.name);
}

Comparison::Comparison(const Problem& problem, Method method, Precision precision)
    : problem_(problem),
      method_(std::move(method)),
      precision_(precision),
      graph_(problem.model.graph),
      slopes_(problem.model.tape(problem.model.rhs)),
      noise_(spread_of(problem.model.rhs, StateError::rounding)),
      kept_(spread_of(nodes_of(problem.model.kept, &Quantity::value), StateError::given)),
      measures_(spread_of(nodes_of(problem.model.measures, &Measure::of), StateError::given)),
      features_(spread_of(problem.model.feature_values(), StateError::given)) {}

Tape Comparison::spread_of(std::span<const NodeId> roots, StateError error) {
  return {graph_, uncertainty(graph_, roots, error), problem_.model.shared};
}

// It is too much for a stiff state, and so is held far under the largest one.
StateVector Comparison::rounding_of_run(const Expected& expected) {
  noise_.set_member(expected.varied);
  noise_.evaluate(problem_.start, expected.largest.data());
  const double most = 1e-13 * *std::max_element(expected.largest.begin(), expected.largest.end());
  StateVector noise(noise_.size());
  for (std::size_t i = 0; i < noise.size(); ++i)
    noise[i] = std::min(noise_[i] * problem_.span(), most);
  return noise;
}

// The fixed-step schemes take the reference's own steps, and differ from it by rounding alone.
double Comparison::usual(double size) const {
  if (method_.takes_tolerance()) return kStepErrors * method_.rtol * std::abs(size);
  return (precision_ == Precision::f64 ? 1e-9 : 1e-3) * (1 + std::abs(size));
}

std::vector<double> Comparison::allow_for_kept(const Expected& expected, Drift drift) {
  const Trajectory& solution = expected.solution;
  const std::size_t times = std::min(solution.saved.size(), problem_.times.size());
  StateVector column(problem_.model.size());
  for (const StateVector& u : solution.saved) {
    for (std::size_t i = 0; i < u.size(); ++i) column[i] = std::max(column[i], std::abs(u[i]));
  }
  StateVector atol =
      method_.takes_tolerance() ? rounding_of_run(expected) : StateVector(column.size());
  for (std::size_t i = 0; i < method_.atol.size(); ++i) {
    atol[i] = method_.atol[i] > 0
                  ? method_.atol[i]
                  : atol[i] + 1e-3 * method_.rtol * column[i] + 1e-12 * expected.largest[i];
  }

  std::vector<double> allowed;
  StateVector of_states(column.size());
  for (std::size_t time = 0; time < times; ++time) {
    const double t = problem_.times[time];
    const StateVector& u = solution.saved[time];
    if (drift == Drift::allowed) slopes_.evaluate(t, u.data());
    for (std::size_t i = 0; i < u.size(); ++i) {
      of_states[i] = kStepErrors * atol[i] + usual(u[i]);
      if (drift == Drift::refused) continue;
      of_states[i] +=
          std::sqrt(method_.rtol) * column[i] +
          std::fmin(usual(t - problem_.start) * std::abs(slopes_[i]), expected.largest[i]);
    }
    kept_.evaluate(t, u.data(), of_states.data());
    for (std::size_t k = 0; k < kept_.size(); ++k) {
      const double own = problem_.model.kept[k].state ? 0 : usual(solution.results[allowed.size()]);
      allowed.push_back(kept_[k] + own);
    }
  }
  return allowed;
}

std::vector<double> Comparison::allow_for_features(const Expected& expected, Drift drift) {
  const Model& model = problem_.model;
  const Trajectory& solution = expected.solution;
  const double share = drift == Drift::allowed ? std::sqrt(method_.rtol) : 0;
  const auto part_of = [&](double size) { return usual(size) + share * std::abs(size); };
  StateVector of_states = expected.largest;
  for (std::size_t i = 0; i < of_states.size(); ++i)
    of_states[i] =
        part_of(of_states[i]) + (method_.takes_tolerance() ? kStepErrors * method_.atol[i] : 0);
  measures_.evaluate(problem_.end, expected.largest.data(), of_states.data());

  std::vector<double> values(model.measures.size());
  for (std::size_t k = 0; k < model.features.size(); ++k) {
    const Node& node = model.graph[model.features[k].value];
    if (node.op == Op::state)
      values[node.index] = solution.results[problem_.schema.timed_rows() + k];
  }
  std::vector<double> of_measures;
  for (std::size_t m = 0; m < values.size(); ++m) {
    const Measure& measure = model.measures[m];
    const double of_time = part_of(measure.to - problem_.start);
    switch (measure.statistic) {
      case Statistic::max:
      case Statistic::min:
      case Statistic::mean:
      case Statistic::final:
        of_measures.push_back(measures_[m] + part_of(values[m]));
        break;
      case Statistic::integral:
        of_measures.push_back(measures_[m] * (measure.to - measure.from) + part_of(values[m]));
        break;
      case Statistic::argmax:
      case Statistic::argmin:
        of_measures.push_back(of_time +
                              (solution.ties.empty() ? problem_.span() : solution.ties[m]));
        break;
      case Statistic::count:
        of_measures.push_back(0.5 + share * values[m]);
        break;
      default:
        of_measures.push_back(of_time);
    }
  }
  features_.evaluate(0, values.data(), of_measures.data());
  std::vector<double> allowed(features_.size());
  for (std::size_t k = 0; k < allowed.size(); ++k) {
    const bool is_measure = model.graph[model.features[k].value].op == Op::state;
    allowed[k] =
        features_[k] + (is_measure ? 0 : usual(solution.results[problem_.schema.timed_rows() + k]));
  }
  return allowed;
}

Gap Comparison::operator()(const Trajectory& ours, const Expected& expected, Drift drift) {
  for (Tape* tape : {&slopes_, &kept_, &measures_, &features_}) tape->set_member(expected.varied);
  std::vector<double> allowed = allow_for_kept(expected, drift);
  if (has_succeeded(expected.solution.status)) {
    allowed.resize(problem_.schema.timed_rows());
    const std::vector<double> more = allow_for_features(expected, drift);
    allowed.insert(allowed.end(), more.begin(), more.end());
  }
  Gap gap;
  for (std::size_t row = 0; row < std::min(allowed.size(), ours.results.size()); ++row) {
    const double difference = distance(ours.results[row], expected.solution.results[row]);
    gap.difference = std::max(gap.difference, difference);
    const double ratio = std::isinf(difference) ? difference : difference / allowed[row];
    if (ratio > gap.ratio) gap = {gap.difference, ratio, row};
  }
  return gap;
}

}  // namespace macrostep
