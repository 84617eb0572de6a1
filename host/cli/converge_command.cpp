#include <fmt/format.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "cli/console.hpp"

namespace macrostep::cli {

int converge_command(const StudyArguments& study, ConvergeOptions options, bool as_json) {
  options.should_stop = [] { return stop_signal() != 0; };
  const Convergence result = converge(study.load(), options);
  if (as_json) {
    print(to_json(result) + "\n");
  } else {
    print(fmt::format("{:>6} {:>12} {:>12} {:>12}\n", "member", result.against, "error", "bound"));
    for (const Convergence::Point& point : result.points) {
      print(fmt::format("{:>6} {:>12} {:>12} {:>12}\n", point.member, cell(point.x),
                        cell(point.error), cell(point.bound)));
    }
    if (result.slope)
      print(fmt::format("slope {:.3f}, of the error against the {} solution\n", *result.slope,
                        result.error));
  }

  const auto failed = std::count_if(result.points.begin(), result.points.end(),
                                    [](const auto& point) { return !point.error; });
  if (failed > 0)
    tell(fmt::format("{} of {} members failed, and are left out of the fit", failed,
                     result.points.size()));
  if (!result.slope)
    tell("there is no slope: it takes two points with different x, and x and error above 0");
  return failed > 0 || !result.slope ? kFlawed : kDone;
}

}  // namespace macrostep::cli
