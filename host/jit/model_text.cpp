#include "jit/model_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "expr/tighten.hpp"

namespace macrostep {

void ModelText::add(std::string_view signature, const std::string& body) {
  members += fmt::format("\n  {} {{\n{}  }}\n", signature, body);
}

void ModelText::add_count(std::string_view name, std::size_t count) {
  members += fmt::format("  static constexpr int {} = {};\n", name, count);
}

void ModelText::add_flag(std::string_view name, bool value) {
  members += fmt::format("  static constexpr bool {} = {};\n", name, value);
}

void ModelText::add_flags(std::string_view name, const std::vector<bool>& values) {
  std::string digits;
  for (const bool value : values) digits += value ? '1' : '0';
  add(fmt::format("static constexpr bool {}(int k)", name),
      fmt::format("    return \"{}\"[k] == '1';\n", digits));
}

void ModelText::add_table(std::string_view type, std::string_view name,
                          const std::vector<std::string>& rows) {
  // A table within the function would be copied at each call.
  constexpr std::size_t kLongestLocal = 16;
  const std::string table =
      fmt::format("constexpr {} {}_rows[{}] = {{{}}};\n", type, name,
                  std::max<std::size_t>(rows.size(), 1), fmt::join(rows, ", "));
  const bool is_local = rows.size() <= kLongestLocal;
  if (!is_local) before += table;
  add(fmt::format("static constexpr {} {}(int k)", type, name),
      fmt::format("{}    return {}_rows[k];\n", is_local ? "    " + table : "", name));
}

void ModelText::add_enclosure(std::string_view name, std::string_view parameters,
                              const std::vector<NodeId>& values,
                              const std::vector<NodeId>& slopes) {
  auto assignments = assign_all("out[#] = $", tighten(graph_, values));
  for (auto& more : assign_all("slope[#] = $", slopes)) assignments.push_back(more);
  add(fmt::format("MACROSTEP_MODEL void {}({}, Interval* out{}) const", name, parameters,
                  slopes.empty() ? "" : ", Interval* slope"),
      printer.whole(Printer::Number::interval, assignments));
}

void ModelText::add_vector_function(std::string_view name, std::string_view parameters,
                                    const std::vector<NodeId>& values) {
  add(fmt::format("MACROSTEP_MODEL Vector<{}> {}({}) const", values.size(), name, parameters),
      fmt::format("    Vector<{}> out MACROSTEP_UNSET;\n{}    return out;\n", values.size(),
                  printer.whole(Printer::Number::real, assign_all("out[#] = $", values))));
}

}  // namespace macrostep
