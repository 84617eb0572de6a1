#include "study/coincidences.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "expr/tape.hpp"
#include "kernel/launch.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

// Of one event, over all members: about a second's work.
constexpr std::uint64_t kMostTimesCompared = 20'000'000;

std::optional<double> find_repeat(const Problem& problem, std::vector<double>& times) {
  std::erase_if(times, [&](double t) { return !(t >= problem.start && t <= problem.end); });
  std::ranges::sort(times);
  const auto repeat = std::ranges::adjacent_find(times, [&](double early, double late) {
    return late - early <= kernel::kSameInstant * (std::abs(problem.start) + early - problem.start);
  });
  return repeat == times.end() ? std::nullopt : std::optional(*repeat);
}

}  // namespace

void warn_of_coinciding_times(Problem& problem) {
  const Model& model = problem.model;
  for (const Event& event : model.events) {
    if (event.schedules.size() < 2) continue;
    std::vector<NodeId> nodes;
    nodes.reserve(event.schedules.size());
    for (const Schedule& schedule : event.schedules) nodes.push_back(schedule.from);
    const bool is_varied =
        std::ranges::any_of(nodes, [&](NodeId id) { return model.graph.depends(id, kOnVaried); });
    const std::uint64_t members =
        is_varied ? std::min(problem.ensemble.size(), kMostTimesCompared / nodes.size()) : 1;
    Tape tape = model.tape(nodes);
    std::vector<double> varied(problem.ensemble.names().size());
    std::vector<double> times;
    for (std::uint64_t member = 0; member < members; ++member) {
      problem.ensemble.fill(member, 1, varied.data());
      tape.set_member(varied);
      times.resize(nodes.size());
      tape.copy_to(times.data());
      const std::optional<double> repeat = find_repeat(problem, times);
      if (!repeat) continue;
      problem.warnings.push_back(fmt::format(
          "{}: two times of the event {} coincide at t = {:.6g}{}, so it fires once there; to fire "
          "twice, give each time an event of its own",
          event.place.text(), in_quotes(event.name), *repeat,
          is_varied ? fmt::format(", first in member {}", member) : ""));
      break;
    }
  }
}

}  // namespace macrostep
