#include "formats/xpp/reader.hpp"

#include <algorithm>

#include "expr/lexer.hpp"
#include "formats/xpp/statements.hpp"
#include "util/text.hpp"

namespace macrostep::xpp {
namespace {

class Writer {
 public:
  Writer(const File& file, Draft& draft, const std::set<std::string>& sizes)
      : file_(file), draft_(draft), translator_(file.names, draft, sizes) {}

  /// Returns the sizes.
  std::set<std::string> write() {
    for (const Statement& statement : file_.parameters) write_parameter(statement);
    for (const Statement& statement : file_.functions) write_function(statement);
    for (const Statement& statement : file_.fixed) write_fixed(statement);
    for (const Statement& statement : file_.equations) write_state(statement);
    for (const auto& [name, statement] : file_.initial) {
      if (kind_of(name) == Names::kState) continue;
      refuse(statement.place, "{} has an initial value but no equation", in_quotes(name));
    }
    for (const Statement& statement : file_.auxiliaries) write_output(statement);
    for (const Global& global : file_.globals) write_event(global);
    file_.options.put_times(draft_, file_.equations.size() + file_.auxiliaries.size());
    return translator_.sizes();
  }

 private:
  Names::Kind kind_of(const std::string& name) const {
    const auto found = file_.names.quantities.find(name);
    return found == file_.names.quantities.end() ? Names::kKinds : found->second.kind;
  }

  Infix translate(const Statement& statement) {
    return translator_.translate(statement.formula, statement.place);
  }

  void put(const char* table, const Statement& statement, const Infix& value) {
    draft_.put({table, draft_.name_of(statement.name)}, value, statement.place).caveat =
        statement.caveat;
  }

  void write_function(const Statement& statement) {
    if (translator_.is_inlined(statement.name)) return;
    const Names::Function& function = file_.names.functions.at(statement.name);
    Translator::Bindings bindings;
    std::vector<Infix> arguments;
    for (const std::string& argument : function.arguments) {
      if (!is_name(argument))
        refuse(statement.place, "the argument {} is not a name", in_quotes(argument));
      arguments.push_back(
          bindings[argument] = {argument == "t" ? argument : draft_.name_of(argument)});
    }
    draft_.put_function(draft_.function_name_of(statement.name), arguments,
                        translator_.translate(function.body, statement.place, bindings),
                        statement.place);
  }

  void write_fixed(const Statement& statement) {
    if (translator_.sizes().contains(statement.name)) return;
    const Infix value = translate(statement);
    put(parse_number(value.text) ? "parameters" : "definitions", statement, value);
    const std::size_t own = file_.names.quantities.at(statement.name).position;
    for (const std::string& name : translator_.used()) {
      if (kind_of(name) != Names::kFixed || file_.names.quantities.at(name).position <= own)
        continue;
      draft_.warn(statement.place,
                  fmt::format("'{}' is used before its line, where xppaut has a stale value of it; "
                              "macrostep uses the current one",
                              name));
    }
  }

  void write_state(const Statement& statement) {
    put("equations", statement, translate(statement));
    const auto given = file_.initial.find(statement.name);
    if (given == file_.initial.end()) return put("initial", statement, {"0"});
    put("initial", given->second, translate(given->second));
  }

  void write_parameter(const Statement& statement) {
    if (translator_.sizes().contains(statement.name)) return;
    const Infix value = translate(statement);
    const auto moves = [&](const std::string& name) { return kind_of(name) != Names::kParameter; };
    const bool is_still = std::none_of(translator_.used().begin(), translator_.used().end(), moves);
    put("parameters", statement, is_still ? value : Infix::call("initial", {value}));
  }

  void write_output(const Statement& statement) {
    std::string name = draft_.name_of(statement.name);
    const Infix value = translate(statement);
    const bool is_state = kind_of(statement.name) == Names::kState;
    if (is_state && value.text == name) return;
    // Expressions do not see an aux, but an output would hide the built-in pi.
    if (is_state || name == "pi" || !outputs_.insert(name).second)
      name = draft_.fresh_name(name + "_");
    draft_.reserve(name);
    draft_.put({"outputs", name}, value, statement.place);
  }

  void write_event(const Global& global) {
    const std::string name = fmt::format("global{}", &global - file_.globals.data() + 1);
    // One that starts on its surface then holds, and does not fire.
    const char* relation = global.sign > 0 ? ">=" : global.sign < 0 ? "<=" : "==";
    const Infix level = translator_.translate(global.level, global.place);
    draft_.put({"events", name, "when"}, Infix::join(level, relation, {"0"}), global.place);
    if (global.sign == 0) {
      for (const std::string& used : translator_.used()) {
        if (used == "t" || kind_of(used) == Names::kParameter) continue;
        refuse(global.place, "a global with sign 0 is supported for a time alone; use 1 or -1");
      }
      draft_.put_flag({"events", name, "at_start"}, true, global.place);
    }
    Translator::Bindings assigned;
    for (const Statement& assignment : global.assignments) {
      const Names::Kind kind = kind_of(assignment.name);
      if (kind != Names::kState && kind != Names::kParameter)
        refuse(global.place, "a global can set variables and parameters, but not {}",
               in_quotes(assignment.name));
      Infix value = translator_.translate(assignment.formula, global.place, {}, assigned);
      assigned[assignment.name] = std::move(value);
    }
    if (assigned.empty()) refuse(global.place, "this global sets nothing");
    for (const auto& [target, value] : assigned)
      draft_.put({"events", name, "set", draft_.name_of(target)}, value, global.place);
  }

  const File& file_;
  Draft& draft_;
  Translator translator_;
  std::set<std::string> outputs_;
};

}  // namespace

Draft read(std::string_view text, const Place& source) {
  Draft draft(source);
  const File file = read_statements(read_lines(text, source, draft), source, draft);
  if (file.equations.empty()) refuse(source, "the file has no equation, such as x' = -x");
  Draft first = draft;
  const std::set<std::string> sizes = Writer(file, first, {}).write();
  if (sizes.empty()) return first;
  // A size has shaped the equations, so it must leave no name that could be set.
  Writer(file, draft, sizes).write();
  return draft;
}

}  // namespace macrostep::xpp
