#include "field/noise_gradient.hpp"

#include <algorithm>

#include "expr/derivative.hpp"

namespace macrostep {

NoiseGradient noise_gradient(Graph& graph, std::span<const NodeId> rows, const Model& model) {
  std::vector<std::vector<std::size_t>> readers(model.size());
  const auto mentions = sparsity(graph, rows);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const std::size_t state : mentions[row]) readers[state].push_back(row);
  }
  NoiseGradient gradient;
  for (const Noise& noise : model.noise) {
    const std::vector<std::size_t>& own = readers[noise.state];
    if (own.empty()) continue;
    std::vector<NodeId> roots(own.size());
    std::ranges::transform(own, roots.begin(), [&](std::size_t row) { return rows[row]; });
    const std::vector<NodeId> slopes =
        differentiate(graph, roots, graph.leaf(Op::state, noise.state), SteepSlopes::zeroed);
    for (std::size_t j = 0; j < own.size(); ++j) {
      if (graph.is(slopes[j], 0)) continue;
      gradient.entries.push_back({own[j], noise.state});
      gradient.values.push_back(slopes[j]);
    }
  }
  return gradient;
}

Curves curves_of_measures(Field& field, const Model& model) {
  const std::size_t first = field.observed.size() - model.measures.size();
  std::vector<NodeId> signals;
  for (std::size_t m = 0; m < model.measures.size(); ++m) {
    if (model.measures[m].statistic != Statistic::final)
      signals.push_back(field.observed[first + m]);
  }
  return find_curves(field, signals);
}

NoiseGradient noise_gradient(Graph& graph, const Curves& curves, const Model& model) {
  const bool is_needed = std::ranges::any_of(model.measures, [](const Measure& measure) {
    return measure.statistic < Statistic::integral || measure.is_of_condition();
  });
  return is_needed ? noise_gradient(graph, curves.values, model) : NoiseGradient();
}

}  // namespace macrostep
