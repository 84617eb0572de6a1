#include "formats/read_model.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <span>

#include "formats/scope.hpp"
#include "model/limits.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

std::span<const Value> entries_under(const Value& document, std::string_view keyword) {
  const Value* table = document.find(keyword);
  return table == nullptr ? std::span<const Value>() : table->as_table();
}

std::optional<Expression> optional_expression(const Value& table, std::string_view keyword,
                                              const Position& position = {}) {
  if (const Value* given = table.find(keyword)) return expression_of(*given, position);
  return std::nullopt;
}

// The key is such as "gate(x, half)".
FunctionText read_function(const Value& line) {
  const std::string_view key = trim(line.key);
  const std::size_t open = key.find('(');
  const std::string_view list = key.substr(open + 1, key.size() - open - 2);
  if (!key.ends_with(')') || trim(list).empty()) {
    refuse(line.key_place, R"x({} is no function; write one as "gate(x, half)")x", in_quotes(key));
  }
  FunctionText function{name_of(line), split(list, ','), expression_of(line)};
  function.name.text = trim(key.substr(0, open));
  return function;
}

// A range may use any parameter that has no index, and any function, wherever those stand.
void read_parameters_and_definitions(const Value& document, ModelBuilder& builder) {
  const std::span<const Value> parameters = entries_under(document, "parameters");
  const std::span<const Value> definitions = entries_under(document, "definitions");
  for (const Value& line : parameters) {
    if (!is_entry(line.key)) builder.add_parameter(name_of(line), expression_of(line));
  }
  for (const Value& line : definitions) {
    if (is_function_key(line.key)) builder.add_function(read_function(line));
  }
  for (const Value& line : parameters) {
    if (!is_entry(line.key)) continue;
    for (const Entry& entry : builder.declared_by(name_of(line)))
      builder.add_parameter(entry.name, expression_for(line, entry));
  }
  for (const Value& line : definitions) {
    if (is_function_key(line.key)) continue;
    for (const Entry& entry : builder.declared_by(name_of(line)))
      builder.add_definition(entry.name, expression_for(line, entry));
  }
}

std::vector<Name> entries_in(const Value& list, ModelBuilder& builder) {
  std::vector<Name> names;
  for (const Name& name : names_in(list)) {
    for (const Entry& entry : builder.named_by(name)) names.push_back(entry.name);
  }
  return names;
}

void read_equations(const Value& document, ModelBuilder& builder) {
  bool has_states = false;
  for (const Value& line : entries_under(document, "equations")) {
    for (const Entry& entry : builder.declared_by(name_of(line), limits::kStates)) {
      builder.add_state(entry.name, expression_for(line, entry));
      has_states = true;
    }
  }
  if (!has_states)
    refuse(document.key_place, "the study has no [equations], such as y = \"-y\" for y' = -y");

  for (const Value& line : entries_under(document, "initial")) {
    for (const Entry& entry : builder.named_by(name_of(line)))
      builder.set_initial(entry.name, expression_for(line, entry));
  }
  for (const Value& line : entries_under(document, "noise")) {
    for (const Entry& entry : builder.named_by(name_of(line)))
      builder.set_noise(entry.name, expression_for(line, entry));
  }
  if (const Value* fast = document.find("fast")) {
    for (const Name& name : entries_in(*fast, builder)) builder.set_fast(name);
  }
}

void read_feature(const Value& line, const Entry& entry, ModelBuilder& builder) {
  if (line.kind == Value::Kind::text || line.kind == Value::Kind::number)
    return builder.add_feature(entry.name, expression_of(line, entry.position));
  if (line.kind != Value::Kind::table)
    refuse(line.place, R"({} must be such as {{ max = "y" }}, or an expression)", line.path);
  const std::vector<std::string> kinds(kStatisticNames.begin(), kStatisticNames.end());
  std::optional<MeasureText> measure;
  for (const Value& item : line.items) {
    const std::string key = lower_case(item.key);
    if (key == "from" || key == "to") continue;
    const auto kind = std::find(kinds.begin(), kinds.end(), key);
    if (kind == kinds.end()) {
      refuse(item.key_place, "{}: unknown kind {}; there are {}, with from and to for a window",
             line.path, in_quotes(item.key), fmt::join(kinds, ", "));
    }
    if (measure) refuse(item.key_place, "{} has two kinds; make each a feature", line.path);
    measure = {static_cast<Statistic>(kind - kinds.begin()), expression_of(item, entry.position),
               optional_expression(line, "from", entry.position),
               optional_expression(line, "to", entry.position)};
  }
  if (!measure) refuse(line.place, "{} needs a kind: {}", line.path, fmt::join(kinds, ", "));
  builder.add_feature(entry.name, std::move(*measure));
}

std::vector<ScheduleText> read_schedules(const Value& at) {
  if (at.kind == Value::Kind::table) {
    at.expect_keys({"from", "every", "count"});
    return {{optional_expression(at, "from"), expression_of(at.require("every")),
             optional_expression(at, "count")}};
  }
  if (at.kind != Value::Kind::list) return {{expression_of(at)}};
  if (at.items.empty()) refuse(at.place, "{} is an empty list", at.path);
  std::vector<ScheduleText> schedules;
  schedules.reserve(at.items.size());
  for (const Value& time : at.items) schedules.push_back({expression_of(time)});
  return schedules;
}

EventText read_event(const Value& entry, ModelBuilder& builder) {
  entry.expect_keys({"when", "at", "set", "stop", "at_start", "persistent", "values_at_trigger"});
  const Value* at = entry.find("at");
  const Value* stop = entry.find("stop");
  const auto flag = [&](std::string_view keyword, bool otherwise) {
    const Value* given = entry.find(keyword);
    return given == nullptr ? otherwise : given->as_flag();
  };
  EventText event{.name = name_of(entry),
                  .condition = optional_expression(entry, "when"),
                  .manner = {flag("stop", false), flag("at_start", false), flag("persistent", true),
                             flag("values_at_trigger", false)}};
  if (event.condition.has_value() == (at != nullptr))
    refuse(entry.key_place, R"({} needs either when = "v > 30" or at = 5)", entry.path);
  if (at != nullptr && (event.manner.at_start || !event.manner.is_persistent))
    refuse(entry.key_place, "{}: at_start and persistent go with when, and not with at",
           entry.path);
  if (at != nullptr) event.schedules = read_schedules(*at);
  for (const Value& line : entries_under(entry, "set")) {
    for (const Entry& target : builder.named_by(name_of(line)))
      event.assignments.emplace_back(target.name, expression_for(line, target));
  }
  if (event.assignments.empty() && stop == nullptr)
    refuse(entry.key_place, R"({} needs set = {{ v = "0" }} or stop = true)", entry.path);
  return event;
}

}  // namespace

void read_model(const Value& document, ModelBuilder& builder) {
  read_parameters_and_definitions(document, builder);
  read_equations(document, builder);
  for (const Value& line : entries_under(document, "outputs")) {
    for (const Entry& entry : builder.declared_by(name_of(line)))
      builder.add_output(entry.name, expression_for(line, entry));
  }
  for (const Value& line : entries_under(document, "features")) {
    for (const Entry& entry : builder.declared_by(name_of(line), limits::kFeatures))
      read_feature(line, entry, builder);
  }
  for (const Value& line : entries_under(document, "events"))
    builder.add_event(read_event(line, builder));
  if (const Value* keep = document.find("keep")) builder.keep(entries_in(*keep, builder));
  builder.end_declarations();
}

}  // namespace macrostep
