#include "formats/read_times.hpp"

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"

namespace macrostep {
namespace {

std::vector<double> read_time_list(const Value& save, Scope scope, double start, double end) {
  if (save.items.empty()) refuse(save.place, "time.save is an empty list");
  if (save.items.size() > limits::kSavedTimes) {
    refuse(save.place, "time.save is over the limit of {} times", limits::kSavedTimes);
  }
  std::vector<double> times;
  for (const Value& item : save.items) {
    const double t = scope.number(item);
    if (t < start || t > end)
      refuse(item.place, "the saved time {} is outside [{}, {}]", t, start, end);
    if (!times.empty() && t <= times.back()) {
      refuse(item.place, "saved times must ascend, but {} follows {}", t, times.back());
    }
    times.push_back(t);
  }
  return times;
}

}  // namespace

void read_times(Problem& problem, const Value& section, Scope scope) {
  section.expect_keys({"start", "end", "save"});
  if (const Value* start = section.find("start")) problem.start = scope.number(*start);
  const Value& end_value = section.require("end");
  const double end = scope.number(end_value);
  if (end < problem.start) {
    refuse(end_value.place,
           "end = {} is before start = {}: damped fast modes cannot be run backwards", end,
           problem.start);
  }
  if (!std::isfinite(end - problem.start))
    refuse(end_value.place, "end - start is not a finite number");

  problem.times = {end};
  const Value* save = section.find("save");
  if (save == nullptr) return;
  if (save->kind == Value::Kind::list) {
    problem.times = read_time_list(*save, scope, problem.start, end);
  } else if (const Grid grid{problem.start, end, scope.whole_number(*save, 1, limits::kSavedTimes)};
             grid.points > 1 && end > problem.start) {
    problem.times.resize(grid.points);
    for (std::size_t i = 0; i < grid.points; ++i) problem.times[i] = grid[i];
    if (std::adjacent_find(problem.times.begin(), problem.times.end()) != problem.times.end()) {
      refuse(save->place, "the saved times are closer together than float64 can tell apart");
    }
  }
}

}  // namespace macrostep
