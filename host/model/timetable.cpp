#include "model/timetable.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "expr/tape.hpp"

namespace macrostep {
namespace {

// Of what is the same for all members, at all times.
std::optional<double> fixed_value(const Model& model, NodeId id) {
  const Node& node = model.graph[id];
  if (model.graph.depends(id, ~unsigned{kOnShared})) return std::nullopt;
  const double value = node.op == Op::shared ? model.shared[node.index] : model.tape({&id, 1})[0];
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

std::pair<std::optional<NodeId>, double> origin_and_shift(const Model& model, NodeId time) {
  if (const auto whole = fixed_value(model, time)) return {std::nullopt, *whole};
  const Node& node = model.graph[time];
  if (node.op == Op::add || node.op == Op::subtract) {
    if (const auto shift = fixed_value(model, node.args[1]))
      return {node.args[0], node.op == Op::add ? *shift : -*shift};
    if (const auto shift = fixed_value(model, node.args[0]); shift && node.op == Op::add)
      return {node.args[1], *shift};
  }
  return {time, 0};
}

}  // namespace

std::vector<Series> timetable_of(const Model& model) {
  std::vector<Series> timetable;
  std::map<std::optional<NodeId>, std::size_t> lists;
  for (std::size_t e = 0; e < model.events.size(); ++e) {
    for (const Schedule& schedule : model.events[e].schedules) {
      if (fixed_value(model, schedule.count) != 1 || !fixed_value(model, schedule.every)) {
        timetable.push_back({schedule.from, schedule, {{0, e}}});
        continue;
      }
      const auto [origin, shift] = origin_and_shift(model, schedule.from);
      const auto [list, is_new] = lists.try_emplace(origin, timetable.size());
      if (is_new) timetable.push_back({origin});
      timetable[list->second].entries.push_back({shift, e});
    }
  }
  for (Series& series : timetable)
    std::ranges::stable_sort(series.entries, {}, &Series::Entry::shift);
  return timetable;
}

}  // namespace macrostep
