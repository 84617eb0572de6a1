#include "jit/watch_source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "expr/derivative.hpp"
#include "field/inputs.hpp"

namespace macrostep {
namespace {

constexpr std::string_view kAtPoint = "Real t, const State& u";
constexpr std::string_view kWithUnits = "Real t, const State& u, const State& v";

// Returns the number of probes, which take the place of the states in the enclosure.
std::size_t add_traced(ModelText& text, Graph& graph, std::vector<NodeId> levels) {
  const std::vector<bool> is_affine = find_affine(graph, levels);
  std::vector<NodeId> probes;
  std::map<NodeId, std::size_t> index;
  for (const NodeId id : graph.schedule(levels, [&](NodeId id) { return is_affine[id]; })) {
    if (!is_affine[id] || !graph.depends(id, kOnTrajectory)) continue;
    index[id] = probes.size();
    probes.push_back(id);
  }
  levels = graph.rewrite(levels, [&](const Node&, NodeId original) -> std::optional<NodeId> {
    if (!index.contains(original)) return std::nullopt;
    return graph.leaf(Op::state, index[original]);
  });
  text.add_count("kProbes", probes.size());
  text.add_flag("kProbesUseTime", std::any_of(probes.begin(), probes.end(), [&](NodeId id) {
                  return graph.depends(id, kOnTime);
                }));
  text.add_vector_function("probes", kAtPoint, probes);
  text.add_vector_function("probe_changes", "const State& v",
                           tangent(graph, probes, SteepSlopes::exact));
  text.add_vector_function("probe_rates", "",
                           differentiate(graph, probes, graph.leaf(Op::time), SteepSlopes::exact));
  text.add_enclosure("enclose_traced", "const Interval* u, const Interval* v", levels,
                     tangent(graph, levels, SteepSlopes::exact));
  return probes.size();
}

std::size_t add_switches(ModelText& text, Field& field) {
  Graph& graph = field.graph;
  std::vector<bool> is_floor;
  is_floor.reserve(field.switches.size());
  for (const Switch& which : field.switches) is_floor.push_back(which.is_floor);
  text.add_count("kSwitches", field.switches.size());
  text.add_count("kTimed", field.timed);
  text.add_count("kSliders", field.sliders);
  text.members += "  Vector<kSwitches> mode;\n";
  text.add_flags("is_floor", is_floor);
  std::vector<bool> is_decisive;
  is_decisive.reserve(field.switches.size());
  for (const Switch& which : field.switches) is_decisive.push_back(which.is_decisive());
  text.add_flags("is_decisive", is_decisive);
  const std::vector<NodeId> levels = field.column(&Switch::level);
  text.add_vector_function("levels", kAtPoint, levels);
  if (field.sliders > 0) text.add_vector_function("on_surface", "", field.on_surface);
  text.add_vector_function("liveness", kAtPoint, field.column(&Switch::is_live));
  text.add_vector_function("level_tolerances", kWithUnits, field.column(&Switch::tolerance));
  text.add_vector_function("level_rates", kWithUnits, field.column(&Switch::rate));
  text.add_vector_function("rate_tolerances", kWithUnits, field.column(&Switch::rate_tolerance));
  const auto first_traced = levels.begin() + static_cast<std::ptrdiff_t>(field.timed);
  if (const std::vector<NodeId> timed(levels.begin(), first_traced); !timed.empty()) {
    text.add_enclosure("enclose_timed", "Interval t", timed,
                       differentiate(graph, timed, graph.leaf(Op::time), SteepSlopes::exact));
  }
  if (first_traced == levels.end()) return levels.size();
  return std::max(levels.size(), add_traced(text, graph, {first_traced, levels.end()}));
}

void add_inputs(ModelText& text, Field& field) {
  std::vector<NodeId> rows;
  rows.reserve(field.forced.size());
  for (const std::size_t row : field.forced) rows.push_back(field.rhs[row]);
  text.add_count("kInputs", field.inputs.size());
  // A peak's range stands in its place, so that the rest of the row sees the states at one point.
  const auto first_peak = field.inputs.end() - static_cast<std::ptrdiff_t>(field.peaks);
  rows = field.graph.rewrite(rows, [&](const Node&, NodeId id) -> std::optional<NodeId> {
    const auto peak = std::find(first_peak, field.inputs.end(), id);
    if (peak == field.inputs.end()) return std::nullopt;
    return field.graph.leaf(Op::direction, peak - field.inputs.begin());
  });
  text.add_flag("kInputsUseStates", field.peaks > 0);
  text.add_count("kForced", rows.size());
  std::vector<std::string> forced;
  forced.reserve(rows.size());
  for (const std::size_t row : field.forced) forced.push_back(std::to_string(row));
  text.add_table("int", "forced_row", forced);
  text.add_vector_function("inputs", kAtPoint, field.inputs);
  text.add_enclosure("enclose_inputs", "Interval t, const Interval* u", field.inputs);
  text.add_enclosure("enclose_forced", "Interval t, const State& u, const Interval* v", rows);
}

}  // namespace

std::size_t add_watches(ModelText& text, Field& field) {
  const std::size_t longest = field.switches.empty() ? 0 : add_switches(text, field);
  if (!field.guards.empty()) {
    text.add_count("kGuards", field.guards.size());
    text.add_vector_function("guards", kAtPoint, field.guards);
  }
  if (!field.margins.empty()) {
    text.add_count("kMargins", field.margins.size());
    text.add_vector_function("margins", kWithUnits, field.margins);
  }
  if (field.may_be_singular) text.add_flag("kMayBeSingular", true);
  if (!field.inputs.empty()) add_inputs(text, field);
  return std::max({longest, field.guards.size(), field.margins.size(), field.inputs.size()});
}

}  // namespace macrostep
