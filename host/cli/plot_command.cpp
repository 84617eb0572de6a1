#include <unistd.h>

#include <vector>

#include "cli/commands.hpp"

namespace macrostep::cli {

int plot_command(char** arguments) {
  std::string program = "macrostep-plot";
  std::vector<char*> argv{program.data()};
  for (; *arguments != nullptr; ++arguments) argv.push_back(*arguments);
  argv.push_back(nullptr);
  execvp(program.c_str(), argv.data());
  throw RunError(
      "plots are drawn by macrostep-plot, which is not on the PATH; it comes with the Python "
      "package and its extra [plot]");
}

}  // namespace macrostep::cli
