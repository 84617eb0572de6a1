#include "formats/read_ensemble.hpp"

#include <algorithm>
#include <set>
#include <stdexcept>

#include "formats/member_columns.hpp"
#include "formats/member_table.hpp"
#include "model/limits.hpp"
#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

Grid read_grid(const Value& entry, const Scope& scope) {
  const Value* log = entry.find("log");
  const Grid grid{scope.number(entry.require("from")), scope.number(entry.require("to")),
                  scope.whole_number(entry.require("points"), 1, limits::kMembers),
                  log != nullptr && log->as_flag()};
  if (grid.is_log && !(grid.from > 0 && grid.to > 0) && !(grid.from < 0 && grid.to < 0)) {
    refuse(entry.place, "{}: a logarithmic range cannot hold or cross 0", entry.path);
  }
  return grid;
}

Draw read_draw(const Value& entry, Draw::Law law, const Scope& scope) {
  const bool is_range = law == Draw::Law::uniform || law == Draw::Law::loguniform;
  if (entry.kind != Value::Kind::list || entry.items.size() != 2) {
    refuse(entry.place, "{} must be {}", entry.path, is_range ? "[low, high]" : "[mean, sd]");
  }
  const Draw draw{law, scope.number(entry.items[0]), scope.number(entry.items[1])};
  if (is_range && draw.a > draw.b) refuse(entry.place, "{}: low is above high", entry.path);
  if (!is_range && draw.b < 0) refuse(entry.place, "{}: the deviation is negative", entry.path);
  if (law == Draw::Law::loguniform && draw.a <= 0) {
    refuse(entry.place, "{}: low must be above 0", entry.path);
  }
  return draw;
}

std::variant<Grid, List, Draw> read_source(const Value& entry, const Scope& scope) {
  if (entry.kind == Value::Kind::list) {
    if (entry.items.empty()) refuse(entry.place, "{} is an empty list", entry.path);
    List list;
    for (const Value& item : entry.items) list.push_back(scope.number(item));
    return list;
  }
  if (entry.kind != Value::Kind::table) return List{scope.number(entry)};

  // The laws come first, in the order of Draw::Law.
  const std::vector<std::string> keys{"uniform", "normal", "loguniform", "lognormal",
                                      "from",    "to",     "points",     "log"};
  entry.expect_keys(keys);
  for (int law = 0; law < 4; ++law) {
    const Value* numbers = entry.find(keys[law]);
    if (numbers == nullptr) continue;
    if (entry.items.size() > 1) {
      refuse(entry.place, "{}: a random draw takes no other key; ensemble.samples counts the draws",
             entry.path);
    }
    return read_draw(*numbers, static_cast<Draw::Law>(law), scope);
  }
  return read_grid(entry, scope);
}

std::vector<Column> read_table(const Value* file, const VariableNames& names,
                               const StudyOptions& options,
                               std::vector<std::filesystem::path>& files) {
  if (!options.members.empty()) {
    if (!options.members_file.empty()) throw InputError("give members or a members file, not both");
    return check_member_table(options.members, Place::named("members"), names,
                              options.skip_unknown_columns);
  }
  std::filesystem::path path = options.members_file;
  if (path.empty() && file == nullptr) return {};
  if (path.empty()) path = files.front().parent_path() / file->as_text();
  files.push_back(path);
  std::string text;
  try {
    text = read_text_file(path, limits::kTableBytes);
  } catch (const InputError& error) {
    if (!options.members_file.empty()) throw;
    refuse(file->place, "{}", error.what());
  }
  return parse_member_table(text, Place::named(path), names, options.skip_unknown_columns);
}

// A label becomes a directory and a CSV header, so "Subject ID" is named Subject_ID.
std::string label_name(const Name& written) {
  std::string name;
  for (std::string_view rest = written.text; !rest.empty();) {
    const std::string letter(
        rest.substr(0, std::max<std::size_t>(first_code_point(rest).bytes, 1)));
    name += is_name("_" + letter) ? letter : "_";
    rest.remove_prefix(letter.size());
  }
  if (name.size() >= limits::kNameBytes) refuse(written.place, "this label's name is too long");
  return is_name(name) ? name : "_" + name;
}

// Takes them out of the table.
std::vector<Ensemble::Label> take_labels(const std::vector<Name>& wanted,
                                         std::vector<Column>& table) {
  std::vector<Ensemble::Label> labels;
  for (const Name& name : wanted) {
    const auto column = std::find_if(table.begin(), table.end(), [&](const Column& c) {
      return !c.text.empty() && equal_ignoring_case(c.name, name.text);
    });
    if (column == table.end()) {
      refuse(name.place,
             "the label {} needs a column of the member table that names no parameter or state",
             in_quotes(name.text));
    }
    labels.push_back({label_name(name), std::move(column->text)});
    table.erase(column);
  }
  if (!table.empty() && table.back().values.empty())
    refuse(wanted[0].place, "two columns give the label {}", in_quotes(table.back().name));
  return labels;
}

// The lines of [ensemble.vary]. TOML reads `initial.y = ...` as a table named "initial".
std::vector<const Value*> lines_of(const Value& vary, const VariableNames& names) {
  std::vector<const Value*> lines;
  for (const Value& line : vary.items) {
    if (line.key != "initial" || names.exactly("initial")) {
      lines.push_back(&line);
    } else {
      for (const Value& state : line.as_table()) lines.push_back(&state);
    }
  }
  std::stable_sort(lines.begin(), lines.end(), [](const Value* a, const Value* b) {
    return a->key_place.line - 1 < b->key_place.line - 1;  // what --set added has line 0: last
  });
  return lines;
}

struct Variation {
  const Value* line;
  Entry entry;  // with the name of its variable
};

std::vector<Variation> variations_of(const Value& vary, const VariableNames& names,
                                     ModelBuilder& builder) {
  constexpr std::string_view kInitial = "initial.";
  std::vector<Variation> variations;
  for (const Value* line : lines_of(vary, names)) {
    Name key = name_of(*line);
    const std::string prefix(key.text.starts_with(kInitial) ? kInitial : "");
    key.text.erase(0, prefix.size());
    for (Entry& entry : builder.named_by(key)) {
      const std::string written = prefix + entry.name.text;
      const auto variable = names.exactly(written);
      if (!variable) {
        refuse(key.place, "cannot vary {}: it is no parameter or state{}", in_quotes(written),
               names.suggestion(written));
      }
      entry.name.text = *variable;
      variations.push_back({line, std::move(entry)});
    }
  }
  return variations;
}

}  // namespace

void read_ensemble(Problem& problem, const Value& section, const Scope& scope,
                   const StudyOptions& options, const std::vector<std::string>& pinned) {
  section.expect_keys({"samples", "seed", "file", "labels", "vary"});
  const Value* listed = section.find("labels");
  const std::vector<Name> label_names = listed != nullptr ? names_in(*listed) : std::vector<Name>();
  std::vector<std::string> headers;
  headers.reserve(label_names.size());
  for (const Name& name : label_names) headers.push_back(name.text);
  const VariableNames names(scope.builder.variables(), std::move(headers));
  const Value vary = section.section("vary");
  const std::vector<Variation> variations = variations_of(vary, names, scope.builder);
  std::vector<Column> table = read_table(section.find("file"), names, options, problem.files);
  std::vector<Ensemble::Label> labels = take_labels(label_names, table);

  std::vector<std::string> varied;
  std::set<std::string> seen;
  for (const Variation& variation : variations) {
    const Name& variable = variation.entry.name;
    const auto is_it = [&](const Column& column) { return column.name == variable.text; };
    if (std::any_of(table.begin(), table.end(), is_it))
      refuse(variable.place,
             "'{}' is varied both here and by the member table; to use the table alone, add --set "
             "'ensemble.vary={{}}', or in Python replace_sweep=True",
             variable.text);
    if (!seen.insert(variable.text).second)
      refuse(variable.place, "'{}' is varied twice", variable.text);
    varied.push_back(variable.text);
  }
  for (const Column& column : table) {
    if (std::find(pinned.begin(), pinned.end(), column.name) != pinned.end()) {
      throw InputError(
          fmt::format("'{}' is given both by --set and by the member table", column.name));
    }
    varied.push_back(column.name);
  }
  scope.builder.vary(varied);

  std::vector<Ensemble::Variable> variables;
  bool has_draw = false;
  for (const auto& [line, entry] : variations) {
    variables.push_back({entry.name.text, read_source(*line, scope.at(entry))});
    const bool is_draw = std::holds_alternative<Draw>(variables.back().source);
    if (!is_draw && entry.position.entries > 1) {
      refuse(line->key_place,
             "{}: a whole array takes a random draw only; sweep one entry, or a parameter that "
             "the array is made of",
             line->path);
    }
    has_draw = has_draw || is_draw;
  }
  for (Column& column : table) variables.push_back({column.name, std::move(column.values), true});

  const Value* samples = section.find("samples");
  const Value* seed = section.find("seed");
  const std::uint64_t draws = samples ? scope.whole_number(*samples, 1, limits::kMembers) : 1;
  if (draws > 1 && !has_draw && !scope.builder.has_noise()) {
    problem.warnings.push_back(samples->place.text() +
                               ": nothing is drawn at random, so the samples are all alike");
  }
  try {
    problem.ensemble = {std::move(variables), draws,
                        seed ? scope.whole_number(*seed, 0, INT64_MAX) : 0, std::move(labels)};
  } catch (const std::overflow_error&) {
    refuse(section.key_place, "the ensemble is over the limit of {} members", limits::kMembers);
  }
}

}  // namespace macrostep
