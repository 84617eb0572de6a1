#include "jit/feature_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "expr/derivative.hpp"
#include "expr/functions.hpp"
#include "field/curves.hpp"
#include "field/domains.hpp"

namespace macrostep {
namespace {

constexpr std::string_view kPointAndUnits = "Real t, const State& u, const State& v";
constexpr std::size_t kRealsPerMeasure = 10;

// Its place in the list, at the end if it is new.
template <class Item>
int place_in(std::vector<Item>& list, const Item& item) {
  const auto place = std::find(list.begin(), list.end(), item) - list.begin();
  if (place == std::ssize(list)) list.push_back(item);
  return static_cast<int>(place);
}

struct Windows {
  std::vector<std::pair<double, double>> distinct;
  std::vector<int> of_measure;  // -1 for the whole run

  // An edge at the start or the end lies far outside, so that rounding cuts no step there.
  explicit Windows(const Problem& problem) {
    const std::pair whole(-problem.span(), 2 * problem.span());
    for (const Measure& measure : problem.model.measures) {
      const bool opens = measure.from > problem.start && measure.statistic != Statistic::final;
      const std::pair window(opens ? measure.from - problem.start : whole.first,
                             measure.to < problem.end ? measure.to - problem.start : whole.second);
      of_measure.push_back(window == whole ? -1 : place_in(distinct, window));
    }
  }
};

void add_curves(ModelText& text, Graph& graph, const Curves& curves) {
  const std::string mode = fmt::format("const Vector<{}>& mode", curves.cells.size());
  const std::string in_cells = fmt::format("{}, {}", kPointAndUnits, mode);
  std::vector<NodeId> samples = curves.values;
  samples.insert(samples.end(), curves.bumps.begin(), curves.bumps.end());

  text.add_count("kCells", curves.is_floor.size());
  text.add_count("kCurves", curves.values.size());
  text.add_count("kBumps", curves.bumps.size());
  text.add_flag("kAreCurvesAffine", curves.are_affine);
  text.add_flag("kCurvesUseTime", std::any_of(samples.begin(), samples.end(), [&](NodeId id) {
                  return graph.depends(id, kOnTime);
                }));
  text.add_flags("is_floor_cell", curves.is_floor);
  text.add_vector_function("cells", kPointAndUnits, curves.cells);
  text.add_vector_function("curves", in_cells, samples);
  text.add_vector_function("curve_tolerances", in_cells, curves.tolerances);
  if (curves.are_affine) {
    text.add_vector_function("curve_changes", "const State& v, " + mode,
                             tangent(graph, curves.values, SteepSlopes::exact));
    text.add_vector_function(
        "curve_rates", mode,
        differentiate(graph, curves.values, graph.leaf(Op::time), SteepSlopes::exact));
  } else if (!curves.bumps.empty()) {
    text.add_enclosure("enclose_bumps", "Interval t, const Interval* u, const State& v, " + mode,
                       curves.bumps);
  }
}

// The tables that say which measures share what is tracked.
void add_measures(ModelText& text, Graph& graph, const Problem& problem, const Curves& curves) {
  const std::vector<Measure>& measures = problem.model.measures;
  const Windows windows(problem);
  std::vector<std::string> peaks;
  std::vector<std::string> areas;
  std::vector<std::string> crossings;
  std::vector<std::string> lasts;
  std::vector<std::string> rows;
  bool tracks_whole_run = false;
  auto curve = curves.of_signal.begin();
  for (std::size_t m = 0; m < measures.size(); ++m) {
    const Statistic statistic = measures[m].statistic;
    const bool is_final = statistic == Statistic::final;
    const bool is_reversed = statistic == Statistic::min || statistic == Statistic::argmin ||
                             signal_of(graph, measures[m]).holds_at_zero;
    std::vector<std::string>& kind = is_final                          ? lasts
                                     : statistic < Statistic::integral ? peaks
                                     : statistic < Statistic::final    ? areas
                                                                       : crossings;
    const std::string tracked = fmt::format("{{{}, {}, {}}}", is_final ? lasts.size() : *curve++,
                                            windows.of_measure[m], is_reversed);
    rows.push_back(fmt::format("{{Statistic::{}, {}}}",
                               kStatisticNames[static_cast<int>(statistic)],
                               place_in(kind, tracked)));
    tracks_whole_run = tracks_whole_run || (!is_final && windows.of_measure[m] < 0);
  }
  const auto add = [&](std::string_view count, std::string_view type, std::string_view name,
                       const std::vector<std::string>& table) {
    text.add_count(count, table.size());
    text.add_table(type, name, table);
  };
  text.add_count("kWindows", windows.distinct.size());
  text.add_flag("kTracksWholeRun", tracks_whole_run);
  add("kPeaks", "Tracked", "peak", peaks);
  add("kAreas", "Tracked", "area", areas);
  add("kCrossings", "Tracked", "crossing", crossings);
  add("kLasts", "Tracked", "last", lasts);
  add("kMeasures", "Measure", "measure", rows);
}

}  // namespace

FeatureSizes add_outputs_and_features(ModelText& text, Field& field, const Problem& problem) {
  const Model& model = problem.model;
  Graph& graph = field.graph;
  const std::span<const NodeId> outputs(field.observed.data(),
                                        field.observed.size() - model.measures.size());
  if (!outputs.empty()) {
    text.add_count("kOutputs", outputs.size());
    text.add_vector_function("outputs", kPointAndUnits,
                             clamp_to_domains(graph, outputs, Leeway::tolerance));
  }
  if (model.features.empty()) return {};

  std::vector<NodeId> lasts;
  std::vector<NodeId> signals;
  for (std::size_t m = 0; m < model.measures.size(); ++m)
    (model.measures[m].statistic == Statistic::final ? lasts : signals)
        .push_back(field.observed[outputs.size() + m]);
  const Curves curves = find_curves(field, signals);
  text.add_count("kFeatures", model.features.size());
  add_measures(text, graph, problem, curves);
  add_curves(text, graph, curves);
  text.add_vector_function("lasts", kPointAndUnits,
                           clamp_to_domains(graph, lasts, Leeway::tolerance));
  text.add_vector_function("features", "const Vector<kMeasures>& u", model.feature_values());

  const double samples = curves.are_affine ? 1 : 20;
  return {
      std::max(curves.values.size() + curves.bumps.size(), model.measures.size()),
      kRealsPerMeasure * (model.measures.size() + 4),
      samples * (operation_count(graph, curves.values) + static_cast<double>(7 * model.size())) +
          static_cast<double>(50 * model.measures.size())};
}

std::vector<double> windows_of(const Problem& problem) {
  std::vector<double> edges;
  const Windows windows(problem);
  for (const auto& [from, to] : windows.distinct)
    edges.insert(edges.end(), {from, to, problem.start + to});
  return edges;
}

}  // namespace macrostep
