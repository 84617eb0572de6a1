#include "formats/read_times.hpp"

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"

namespace macrostep {
namespace {

std::vector<double> read_time_list(const Value& save, const Scope& scope, double start,
                                   double end) {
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

std::vector<double> times_on(const Grid& grid, const Value& save) {
  if (grid.points == 1 || grid.from == grid.to) return {grid.to};
  std::vector<double> times(grid.points);
  for (std::size_t i = 0; i < grid.points; ++i) times[i] = grid[i];
  if (std::adjacent_find(times.begin(), times.end(), std::greater_equal()) != times.end())
    refuse(save.place, "the saved times are closer together than float64 can tell apart");
  return times;
}

Grid read_range(const Value& save, const Scope& scope, double start, double end) {
  save.expect_keys({"from", "to", "points", "step", "log"});
  const auto edge = [&](std::string_view key, double otherwise) {
    const Value* given = save.find(key);
    const double t = given != nullptr ? scope.number(*given) : otherwise;
    if (given != nullptr && (t < start || t > end))
      refuse(given->place, "{} = {} is outside [{}, {}]", given->path, t, start, end);
    return t;
  };
  const Value* points = save.find("points");
  const Value* step = save.find("step");
  const Value* log = save.find("log");
  Grid grid{edge("from", start), edge("to", end), 0, log != nullptr && log->as_flag()};
  if (grid.from > grid.to) refuse(save.place, "time.save: from is after to");
  if ((points == nullptr) == (step == nullptr) || (grid.is_log && step != nullptr))
    refuse(save.place, "time.save needs either points or step; log goes with points");
  if (grid.is_log && grid.from <= 0)
    refuse(save.place, "time.save: a logarithmic range needs a from above 0");
  if (points != nullptr) {
    grid.points = scope.whole_number(*points, 1, limits::kSavedTimes);
    return grid;
  }
  const double length = scope.positive(*step);
  const double steps = (grid.to - grid.from) / length;
  const double whole = std::floor(steps * (1 + 1e-12));
  if (!(whole < limits::kSavedTimes))
    refuse(step->place, "time.save is over the limit of {} times", limits::kSavedTimes);
  if (whole < steps * (1 - 1e-12)) grid.to = grid.from + whole * length;
  grid.points = static_cast<std::uint64_t>(whole) + 1;
  return grid;
}

}  // namespace

void read_times(Problem& problem, const Value& section, const Scope& scope) {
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

  problem.end = end;
  problem.times = {end};
  const Value* save = section.find("save");
  if (save == nullptr) return;
  if (save->kind == Value::Kind::list) {
    problem.times = read_time_list(*save, scope, problem.start, end);
  } else if (save->kind == Value::Kind::table) {
    problem.times = times_on(read_range(*save, scope, problem.start, end), *save);
  } else {
    problem.times =
        times_on({problem.start, end, scope.whole_number(*save, 1, limits::kSavedTimes)}, *save);
  }
}

}  // namespace macrostep
