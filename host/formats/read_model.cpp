#include "formats/read_model.hpp"

#include <fmt/format.h>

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

std::optional<Expression> optional_expression(const Value& table, std::string_view keyword) {
  if (const Value* given = table.find(keyword)) return expression_of(*given);
  return std::nullopt;
}

void read_equations(const Value& document, ModelBuilder& builder) {
  const std::span<const Value> equations = entries_under(document, "equations");
  if (equations.empty())
    refuse(document.key_place, "the study has no [equations], such as y = \"-y\" for y' = -y");
  if (equations.size() > limits::kStates) {
    refuse(document.require("equations").key_place, "{} states are over the limit of {}",
           equations.size(), limits::kStates);
  }
  for (const Value& entry : equations) builder.add_state(name_of(entry), expression_of(entry));
  for (const Value& entry : entries_under(document, "initial"))
    builder.set_initial(name_of(entry), expression_of(entry));
  if (const Value* fast = document.find("fast")) {
    for (const Name& name : names_in(*fast)) builder.set_fast(name);
  }
}

// The key of a function is such as "gate(x, half)".
void read_definition(const Value& entry, ModelBuilder& builder) {
  const std::string_view key = trim(entry.key);
  const std::size_t open = key.find('(');
  if (open == key.npos) return builder.add_definition(name_of(entry), expression_of(entry));
  std::string_view list = key.substr(open + 1, key.size() - open - 2);
  if (!key.ends_with(')') || trim(list).empty()) {
    refuse(entry.key_place, R"x({} is no function; write one as "gate(x, half)")x", in_quotes(key));
  }
  FunctionText function{name_of(entry), {}, expression_of(entry)};
  function.name.text = trim(key.substr(0, open));
  for (std::size_t comma = 0; comma != list.npos; list.remove_prefix(comma + 1)) {
    comma = list.find(',');
    function.arguments.emplace_back(trim(list.substr(0, comma)));
  }
  builder.add_function(function);
}

void read_feature(const Value& entry, ModelBuilder& builder) {
  if (entry.kind == Value::Kind::text || entry.kind == Value::Kind::number)
    return builder.add_feature(name_of(entry), expression_of(entry));
  if (entry.kind != Value::Kind::table)
    refuse(entry.place, R"({} must be such as {{ max = "y" }}, or an expression)", entry.path);
  const std::vector<std::string> kinds(kStatisticNames.begin(), kStatisticNames.end());
  std::optional<MeasureText> measure;
  for (const Value& item : entry.items) {
    const std::string key = lower_case(item.key);
    if (key == "from" || key == "to") continue;
    const auto kind = std::find(kinds.begin(), kinds.end(), key);
    if (kind == kinds.end()) {
      refuse(item.key_place, "{}: unknown kind {}; there are {}, with from and to for a window",
             entry.path, in_quotes(item.key), fmt::join(kinds, ", "));
    }
    if (measure) refuse(item.key_place, "{} has two kinds; make each a feature", entry.path);
    measure = {static_cast<Statistic>(kind - kinds.begin()), expression_of(item),
               optional_expression(entry, "from"), optional_expression(entry, "to")};
  }
  if (!measure) refuse(entry.place, "{} needs a kind: {}", entry.path, fmt::join(kinds, ", "));
  builder.add_feature(name_of(entry), std::move(*measure));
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

EventText read_event(const Value& entry) {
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
  for (const Value& item : entries_under(entry, "set"))
    event.assignments.emplace_back(name_of(item), expression_of(item));
  if (event.assignments.empty() && stop == nullptr)
    refuse(entry.key_place, R"({} needs set = {{ v = "0" }} or stop = true)", entry.path);
  return event;
}

}  // namespace

void read_model(const Value& document, ModelBuilder& builder) {
  for (const Value& entry : entries_under(document, "parameters"))
    builder.add_parameter(name_of(entry), expression_of(entry));
  for (const Value& entry : entries_under(document, "definitions")) read_definition(entry, builder);
  read_equations(document, builder);
  for (const Value& entry : entries_under(document, "outputs"))
    builder.add_output(name_of(entry), expression_of(entry));
  for (const Value& entry : entries_under(document, "features")) read_feature(entry, builder);
  for (const Value& entry : entries_under(document, "events")) builder.add_event(read_event(entry));
  if (const Value* keep = document.find("keep")) builder.keep(names_in(*keep));
  builder.end_declarations();
}

}  // namespace macrostep
