#include "macrostep/study.hpp"

#include <algorithm>
#include <set>

#include "formats/document.hpp"
#include "formats/overrides.hpp"
#include "formats/read_ensemble.hpp"
#include "formats/read_method.hpp"
#include "formats/read_model.hpp"
#include "formats/read_times.hpp"
#include "model/limits.hpp"
#include "study/problem.hpp"
#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

GivenBounds read_bounds(const Value& section, Scope scope) {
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
    given.box[scope.state_index(entry)] = span;
  }
  return given;
}

void lay_out_results(Problem& problem, const Value& document) {
  const Model& model = problem.model;
  if (model.kept.empty()) problem.times = {problem.end};
  if (model.features.empty()) problem.end = problem.times.back();
  problem.schema = {model, problem.times.size()};
  if (problem.schema.rows() > limits::kValuesPerMember) {
    refuse(document.require("time").require("save").place,
           "what is kept times the saved times is {}, over the limit of {}", problem.schema.rows(),
           limits::kValuesPerMember);
  }
  std::set<std::string> columns{"member", "t", "status"};
  columns.insert(problem.ensemble.names().begin(), problem.ensemble.names().end());
  for (const Schema::Field& field : problem.schema.fields()) columns.insert(field.name);
  for (const Ensemble::Label& label : problem.ensemble.labels()) {
    if (columns.insert(label.name).second) continue;
    refuse(document.require("ensemble").require("labels").place,
           "the label '{}' has the name of another column of the results; rename it", label.name);
  }
}

std::shared_ptr<const Problem> read_problem(std::string_view text, const Place& source,
                                            const std::filesystem::path& file,
                                            const StudyOptions& options) {
  Value document = parse_document(text, source);
  std::vector<std::string> pinned;
  for (const std::string& assignment : options.set) {
    if (auto variable = apply_override(document, assignment)) pinned.push_back(*variable);
  }
  document.expect_keys({"fast", "keep", "parameters", "definitions", "equations", "initial",
                        "outputs", "features", "events", "time", "method", "ensemble", "bounds"});

  auto problem = std::make_shared<Problem>();
  Model& model = problem->model;
  ModelBuilder builder(model);
  read_model(document, builder);
  const Scope scope{builder};
  problem->source = source;
  problem->files = {file};
  read_ensemble(*problem, document.section("ensemble"), scope, options, pinned);
  read_times(*problem, document.section("time"), scope);
  builder.build(problem->start, problem->end);
  lay_out_results(*problem, document);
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
std::vector<std::string> Study::kept() const { return problem_->schema.names(true); }
std::vector<std::string> Study::features() const { return problem_->schema.names(false); }
std::vector<std::string> Study::labels() const { return problem_->ensemble.label_names(); }
const std::string& Study::label(std::uint64_t member, std::size_t name) const {
  return problem_->ensemble.label(member, name);
}
std::uint64_t Study::members() const { return problem_->ensemble.size(); }

}  // namespace macrostep
