#include "run/comparison.hpp"

#include <algorithm>
#include <cmath>

#include "expr/derivative.hpp"

namespace macrostep {
namespace {

// A tolerance bounds the error of each step, so that of the run is allowed this many times as much.
constexpr double kStepErrors = 100;

// By state, what the rounding of its slope adds up to over the run. That is all there is of a state
// that should be 0. It is too much for a stiff one, and so is held far under the largest state.
StateVector rounding_of_run(const Problem& problem, const Expected& expected) {
  Graph graph = problem.model.graph;
  Tape tape(graph, uncertainty(graph, problem.model.rhs, StateError::rounding),
            problem.model.shared);
  tape.set_member(expected.varied);
  tape.evaluate(problem.start, expected.largest.data());
  const double most = 1e-13 * *std::max_element(expected.largest.begin(), expected.largest.end());
  StateVector noise(tape.size());
  for (std::size_t i = 0; i < noise.size(); ++i)
    noise[i] = std::min(tape[i] * problem.span(), most);
  return noise;
}

}  // namespace

void Expected::see(const StateVector& u) {
  for (std::size_t i = 0; i < u.size(); ++i) largest[i] = std::max(largest[i], std::abs(u[i]));
}

Gap Comparison::operator()(const Trajectory& ours, const Expected& expected, Drift drift) const {
  const std::vector<StateVector>& values = expected.solution.saved;
  StateVector column(problem.model.size());
  for (const StateVector& u : values) {
    for (std::size_t i = 0; i < u.size(); ++i) column[i] = std::max(column[i], std::abs(u[i]));
  }
  const StateVector noise =
      method.follows_scale() ? rounding_of_run(problem, expected) : StateVector();
  std::optional<Tape> slopes;
  if (drift == Drift::allowed)
    slopes.emplace(problem.model.tape(problem.model.rhs)).set_member(expected.varied);

  const auto allowance = [&](std::size_t time, std::size_t i) {
    const double size = std::abs(values[time][i]);
    // The fixed-step schemes take the reference's own steps, and differ from it by rounding alone.
    if (!method.takes_tolerance()) return (precision == Precision::f64 ? 1e-9 : 1e-3) * (1 + size);
    const double atol = method.atol[i] > 0 ? method.atol[i]
                                           : 1e-3 * method.rtol * column[i] +
                                                 1e-12 * expected.largest[i] + noise[i];
    const double usual = kStepErrors * (atol + method.rtol * size);
    if (!slopes) return usual;
    const double shift = kStepErrors * method.rtol * (problem.times[time] - problem.start);
    return usual + std::sqrt(method.rtol) * column[i] +
           std::fmin(shift * std::abs((*slopes)[i]), expected.largest[i]);
  };
  Gap gap;
  for (std::size_t time = 0; time < std::min(values.size(), ours.saved.size()); ++time) {
    if (slopes) slopes->evaluate(problem.times[time], values[time].data());
    for (std::size_t i = 0; i < column.size(); ++i) {
      const double value = ours.saved[time][i];
      const double difference = std::isnan(value) ? kInfinity : std::abs(value - values[time][i]);
      gap.difference = std::max(gap.difference, difference);
      if (const double ratio = difference / allowance(time, i); ratio > gap.ratio)
        gap = {gap.difference, ratio, i, time};
    }
  }
  return gap;
}

}  // namespace macrostep
