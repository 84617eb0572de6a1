#include "jit/statements.hpp"

#include <fmt/format.h>

#include <map>

namespace macrostep {
namespace {

std::string exact_literal(double number) { return fmt::format("{:.17e}", number); }

// A slot for each value, which is used again once the value is dead.
std::vector<std::size_t> assign_slots(const std::vector<Statement>& statements,
                                      std::size_t& slots) {
  std::vector<std::size_t> uses_left(statements.size());
  for (const Statement& statement : statements) {
    for (const std::size_t operand : statement.operands) ++uses_left[operand];
  }
  std::vector<std::size_t> slot_of(statements.size());
  std::vector<std::size_t> free;
  for (std::size_t i = 0; i < statements.size(); ++i) {
    for (const std::size_t operand : statements[i].operands) {
      if (--uses_left[operand] == 0) free.push_back(slot_of[operand]);
    }
    if (statements[i].is_assignment) continue;
    if (free.empty()) free.push_back(slots++);
    slot_of[i] = free.back();
    free.pop_back();
  }
  return slot_of;
}

}  // namespace

std::string print_straight(const std::vector<Statement>& statements, std::string_view type) {
  std::string text;
  std::vector<std::string> names;
  for (const Statement& statement : statements) {
    auto operand = statement.operands.begin();
    std::string code = fill_in(statement.shape, [&](char mark) {
      return mark == '$'   ? names[*operand++]
             : mark == '#' ? std::to_string(statement.index)
                           : exact_literal(statement.number);
    });
    if (statement.is_assignment) {
      text += fmt::format("    {};\n", code);
    } else if (!statement.operands.empty()) {
      text += fmt::format("    const {} n{} = {};\n", type, names.size(), code);
      code = fmt::format("n{}", names.size());
    }
    names.push_back(std::move(code));
  }
  return text;
}

TabledCode print_interpreted(const std::vector<Statement>& statements, std::string_view type) {
  TabledCode code;
  const std::vector<std::size_t> slot_of = assign_slots(statements, code.temporaries);

  std::vector<int>& table = code.table;  // for each statement its case, and then a word per mark
  std::map<std::string_view, int> case_of;
  std::string cases;
  for (std::size_t i = 0; i < statements.size(); ++i) {
    const Statement& statement = statements[i];
    const auto [entry, is_new] = case_of.try_emplace(statement.shape, case_of.size());
    const std::size_t start = table.size();
    table.push_back(entry->second);
    std::vector<std::size_t> values = statement.operands;
    if (!statement.is_assignment) values.insert(values.begin(), i);
    auto value = values.begin();
    const std::string shape =
        (statement.is_assignment ? "" : "$ = ") + std::string(statement.shape);
    const std::string line = fill_in(shape, [&](char mark) {
      table.push_back(static_cast<int>(mark == '$' ? slot_of[*value++] : statement.index));
      const std::string word = fmt::format("at[{}]", table.size() - 1 - start);
      return mark == '#' ? word : "slot[" + word + "]";
    });
    if (is_new)
      cases += fmt::format("        case {}: {}; at += {}; break;\n", entry->second, line,
                           table.size() - start);
  }
  code.text = fmt::format(R"(    Array<{}, {}> slot;
    for (const int* at = table; at != table + {};) {{
      switch (*at) {{
{}      }}
    }}
)",
                          type, code.temporaries, table.size(), cases);
  return code;
}

}  // namespace macrostep
