#include "macrostep/study.hpp"

#include <algorithm>
#include <cmath>

#include "study/document.hpp"
#include "study/limits.hpp"
#include "study/overrides.hpp"
#include "study/problem.hpp"
#include "study/read_ensemble.hpp"
#include "study/scope.hpp"
#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

std::vector<double> read_time_list(const Value& save, Scope& scope, double start, double end) {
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

void read_times(Problem& problem, const Value& section, Scope& scope) {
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
  if (problem.values_per_member() > limits::kValuesPerMember) {
    refuse(save->place, "states times saved times is {}, over the limit of {}",
           problem.values_per_member(), limits::kValuesPerMember);
  }
}

std::vector<bool> read_fast(const Value* fast, const Scope& scope, std::size_t states) {
  std::vector<bool> is_fast(states);
  if (fast == nullptr) return is_fast;
  for (const Value& name : fast->kind == Value::Kind::text ? std::vector{*fast} : fast->as_list()) {
    is_fast[scope.state_index(name.as_text(), name.place)] = true;
  }
  return is_fast;
}

GivenBounds read_bounds(const Value& section, Scope& scope) {
  const std::vector<std::string> keys{"box", "L_f", "L_g", "L_G", "C_f", "C_g", "C_star"};
  section.expect_keys(keys);
  GivenBounds given;
  for (const Value& entry : section.items) {
    if (equal_ignoring_case(entry.key, "box")) continue;
    // L_g and L_G differ in case alone, so an exact match goes first.
    auto key = std::find(keys.begin(), keys.end(), entry.key);
    if (key == keys.end() && equal_ignoring_case(entry.key, "L_g")) {
      refuse(entry.key_place, "{} is ambiguous: write L_g or L_G", in_quotes(entry.key));
    }
    if (key == keys.end()) {
      key = std::find_if(keys.begin(), keys.end(),
                         [&](const auto& k) { return equal_ignoring_case(k, entry.key); });
    }
    given.constants[*key] = scope.number(entry);
    if (given.constants[*key] < 0) refuse(entry.place, "{} cannot be negative", entry.path);
  }
  const Value box = section.section("box");
  for (const Value& entry : box.items) {
    if (entry.as_list().size() != 2) refuse(entry.place, "{} must be [low, high]", entry.path);
    const Span span{scope.number(entry.items[0]), scope.number(entry.items[1])};
    if (span.low > span.high) refuse(entry.place, "{}: low is above high", entry.path);
    given.box[scope.state_index(entry.key, entry.key_place)] = span;
  }
  return given;
}

std::shared_ptr<const Problem> read_problem(std::string_view text, const Place& source,
                                            const std::filesystem::path& file,
                                            const StudyOptions& options) {
  Value document = parse_document(text, source);
  std::vector<std::string> pinned;
  for (const std::string& assignment : options.set) {
    if (auto variable = apply_override(document, assignment)) pinned.push_back(*variable);
  }
  document.expect_keys({"fast", "parameters", "definitions", "equations", "initial", "time",
                        "method", "ensemble", "bounds"});

  auto problem = std::make_shared<Problem>();
  Model& model = problem->model;
  Scope scope(document, model);
  problem->source = source;
  model.is_fast = read_fast(document.find("fast"), scope, model.size());
  problem->files = {file};
  read_ensemble(*problem, document.section("ensemble"), scope, options, pinned);
  read_times(*problem, document.section("time"), scope);
  scope.build(problem->start);
  problem->method =
      read_method(document.section("method"), scope, model, problem->span(), problem->warnings);
  problem->given = read_bounds(document.section("bounds"), scope);
  problem->lines = document.to_lines();
  return problem;
}

}  // namespace

Study Study::load(const std::filesystem::path& file, const StudyOptions& options) {
  return Study(
      read_problem(read_text_file(file, limits::kStudyBytes), Place::named(file), file, options));
}

Study Study::parse(std::string_view text, const StudyOptions& options) {
  const Place source = Place::named("<study>");
  if (text.size() > limits::kStudyBytes) {
    refuse(source, "the study is over the limit of {} MiB", limits::kStudyBytes >> 20U);
  }
  return Study(read_problem(decode_text(std::string(text), source.text()), source, "", options));
}

const std::vector<std::string>& Study::states() const { return problem_->model.states; }
const std::vector<std::string>& Study::varied() const { return problem_->ensemble.names(); }
const std::vector<double>& Study::times() const { return problem_->times; }
std::uint64_t Study::members() const { return problem_->ensemble.size(); }

}  // namespace macrostep
