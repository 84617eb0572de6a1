#include "jit/model_text.hpp"

#include <fmt/core.h>

namespace macrostep {

void ModelText::add(std::string_view signature, const std::string& body) {
  members += fmt::format("\n  {} {{\n{}  }}\n", signature, body);
}

void ModelText::add_count(std::string_view name, std::size_t count) {
  members += fmt::format("  static constexpr int {} = {};\n", name, count);
}

void ModelText::add_vector_function(std::string_view name, std::string_view parameters,
                                    const std::vector<NodeId>& values) {
  add(fmt::format("MACROSTEP_MODEL Vector<{}> {}({}) const", values.size(), name, parameters),
      fmt::format("    Vector<{}> out;\n{}    return out;\n", values.size(),
                  printer.whole(Printer::Number::real, assign_all("out[#] = $", values))));
}

}  // namespace macrostep
