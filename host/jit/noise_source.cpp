#include "jit/noise_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "field/noise_gradient.hpp"

namespace macrostep {

BridgeSizes add_bridges(ModelText& text, Field& field, const Model& model) {
  if (model.noise.empty() || (model.events.empty() && model.features.empty())) return {};
  const NoiseGradient of_levels = noise_gradient(field.graph, field.column(&Switch::level), model);
  const Curves curves = curves_of_measures(field, model);
  const NoiseGradient of_curves = noise_gradient(field.graph, curves, model);

  std::vector<std::string> rows;
  std::vector<std::string> states;
  std::vector<bool> is_bridged(model.size());
  for (const NoiseGradient* gradient : {&of_levels, &of_curves}) {
    for (const auto& [row, state] : gradient->entries) {
      rows.push_back(std::to_string(row));
      states.push_back(std::to_string(state));
      is_bridged[state] = true;
    }
  }
  text.add_count("kLevelEntries", of_levels.entries.size());
  text.add_count("kCurveEntries", of_curves.entries.size());
  text.add_table("int", "noise_row", rows);
  text.add_table("int", "noise_state", states);
  text.add_flags("is_bridged", is_bridged);
  text.add_vector_function("level_gradient", "Real t, const State& u", of_levels.values);
  text.add_vector_function(
      "curve_gradient",
      fmt::format("Real t, const State& u, const State& v, const Vector<{}>& mode",
                  curves.cells.size()),
      of_curves.values);

  const std::size_t switches = field.switches.size();
  constexpr double kCostOfEntry = 250;  // for its dice and its bridge
  return {std::max(of_levels.entries.size(), of_curves.entries.size()), switches + 2,
          40 * model.size() + 30 * (switches + curves.values.size()) + 4 * rows.size(),
          kCostOfEntry * static_cast<double>(rows.size())};
}

}  // namespace macrostep
