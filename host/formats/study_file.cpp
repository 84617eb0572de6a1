#include "macrostep/study.hpp"

#include <algorithm>
#include <set>

#include "formats/import.hpp"
#include "formats/overrides.hpp"
#include "formats/read_ensemble.hpp"
#include "formats/read_method.hpp"
#include "formats/read_model.hpp"
#include "formats/read_times.hpp"
#include "model/limits.hpp"
#include "study/coincidences.hpp"
#include "study/identity.hpp"
#include "study/problem.hpp"
#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

GivenBounds read_bounds(const Value& section, const Scope& scope) {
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
    for (const Entry& state : scope.builder.named_by(name_of(entry)))
      given.box[scope.builder.state_index(state.name)] = span;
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
  for (const Schema::Field& field : problem.schema.fields()) columns.insert(array_of(field.name));
  for (const Ensemble::Label& label : problem.ensemble.labels()) {
    if (columns.insert(label.name).second) continue;
    refuse(document.require("ensemble").require("labels").place,
           "the label '{}' has the name of another column of the results; rename it", label.name);
  }
}

void warn_of_idle_names(Problem& problem, const Value& ensemble) {
  const Graph& graph = problem.model.graph;
  std::vector<std::string> idle = problem.ensemble.names();
  for (const NodeId id : graph.schedule(expressions_of(problem))) {
    if (graph[id].op == Op::varied) idle[graph[id].index].clear();
  }
  std::erase(idle, "");
  if (idle.empty()) return;
  problem.warnings.push_back(fmt::format(
      "{}: '{}'{} varied, but nothing in the run uses {}", ensemble.key_place.text(), idle[0],
      idle.size() == 1 ? " is" : fmt::format(" and {} more are", idle.size() - 1),
      idle.size() == 1 ? "it" : "them"));
}

bool has_end(const Source& source) {
  return source.document.section("time").find("end") != nullptr;
}

std::shared_ptr<const Problem> read_problem(const Source& source, const Place& place,
                                            const StudyOptions& options) {
  const Value& document = source.document;
  if (source.is_imported && !has_end(source))
    refuse(place,
           "time.end is missing: SBML has no span of time; give one, as by --set time.end=100");
  if (const Value* sweep = document.find("sweep"))
    refuse(sweep->key_place, "unknown key {}; a sweep goes under [ensemble.vary]",
           in_quotes(sweep->key));
  document.expect_keys({"fast", "keep", "parameters", "definitions", "equations", "initial",
                        "noise", "outputs", "features", "events", "time", "method", "ensemble",
                        "bounds"});

  auto problem = std::make_shared<Problem>();
  Model& model = problem->model;
  ModelBuilder builder(model);
  read_model(document, builder);
  const Scope scope{builder};
  problem->source = place;
  problem->files = source.files;
  problem->warnings = source.warnings;
  read_ensemble(*problem, document.section("ensemble"), scope, options, source.pinned);
  read_times(*problem, document.section("time"), scope);
  builder.build(problem->start, problem->end);
  lay_out_results(*problem, document);
  problem->method =
      read_method(document.section("method"), scope, model, problem->span(), problem->warnings);
  warn_of_idle_names(*problem, document.section("ensemble"));
  warn_of_coinciding_times(*problem);
  problem->given = read_bounds(document.section("bounds"), scope);
  problem->lines = document.to_lines();
  return problem;
}

void check_replaceable(const ConvertOptions& options,
                       const std::vector<std::filesystem::path>& inputs) {
  const Place place = Place::named(options.output);
  std::error_code error;
  if (!std::filesystem::is_regular_file(options.output, error)) return;
  for (const std::filesystem::path& input : inputs) {
    if (std::filesystem::equivalent(input, options.output, error))
      refuse(place, "this file is being converted; choose another name");
  }
  if (!options.overwrite) refuse(place, "this file exists; --overwrite replaces it");
}

}  // namespace

Study Study::load(const std::filesystem::path& file, const StudyOptions& options) {
  const Place place = Place::named(file);
  return Study(
      read_problem(read_source(read_source_file(file), place, file, options.set), place, options));
}

Study Study::parse(std::string_view text, const StudyOptions& options) {
  const Place source = Place::named("<study>");
  if (text.size() > limits::kStudyBytes) {
    refuse(source, "the study is over the limit of {} MiB", limits::kStudyBytes >> 20U);
  }
  const std::string decoded = decode_text(std::string(text), source.text());
  return Study(read_problem(read_source(decoded, source, "", options.set), source, options));
}

Conversion convert(const std::filesystem::path& file, const ConvertOptions& options) {
  const Place place = Place::named(file);
  Source source = read_source(read_source_file(file), place, file, options.set);
  std::string text = fmt::format("# Converted from {}.\n", in_quotes(file.filename().string()));
  if (!has_end(source)) text += "# It needs a span of time: a table [time] with end = 100, say.\n";
  text += source.document.to_toml();
  if (!has_end(source)) apply_override(source.document, "time.end=1");  // so that it can be checked
  const std::shared_ptr<const Problem> problem = read_problem(source, place, {});
  if (!options.output.empty()) {
    check_replaceable(options, problem->files);
    write_file(options.output, text);
  }
  return {text, problem->warnings};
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
