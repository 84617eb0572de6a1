#include "cli/commands.hpp"
#include "cli/console.hpp"

namespace macrostep::cli {

int convert_command(const StudyArguments& model, const std::string& output, bool overwrite) {
  const bool prints = output.empty() || output == "-";
  const Conversion conversion =
      convert(model.file, {model.options.set, prints ? "" : output, overwrite});
  for (const std::string& warning : conversion.warnings) tell("warning: " + warning);
  if (prints) print(conversion.study);
  return kDone;
}

}  // namespace macrostep::cli
