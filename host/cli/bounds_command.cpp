#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "cli/console.hpp"

namespace macrostep::cli {
namespace {

std::string table_row(std::string_view name, std::optional<double> bound,
                      std::optional<double> measured) {
  return fmt::format("  {:<16}{:>12}{:>12}\n", name, cell(bound), cell(measured));
}

std::string describe(const MemberBounds& member, const Study& study) {
  std::string text = fmt::format("member {}", member.member);
  for (std::size_t i = 0; i < member.varied.size(); ++i) {
    text += fmt::format("{} {} = {:.6g}", i == 0 ? ":" : ",", study.varied()[i], member.varied[i]);
  }
  text += "\n  box        ";
  for (const BoxSide& side : member.box)
    text += fmt::format("  {} [{:.4g}, {:.4g}]", side.state, side.low, side.high);
  const Constants& c = member.constants;
  text += fmt::format(
      "\n  constants    eps {:.4g}  lambda {:.4g}  L_f {:.4g}  L_g {:.4g}  L_G {:.4g}  C_f {:.4g}  "
      "C_g {:.4g}  C* {:.4g}",
      c.eps, c.lambda, c.L_f, c.L_g, c.L_G, c.C_f, c.C_g, c.C_star);
  text += "\n  assumptions";
  for (std::size_t i = 0; i < member.assumptions.size(); ++i) {
    text += fmt::format("  A{} {}", i + 1, member.assumptions[i] ? "ok" : "FAILS");
  }
  text += fmt::format("\n  {:<16}{:>12}{:>12}\n", "", "bound", "measured");
  text += table_row("in a burst", member.bound.burst, member.measured.burst);
  text += table_row("distance", member.bound.distance, member.measured.distance);
  text += table_row("discretization", member.bound.discretization, member.measured.discretization);
  text += table_row("reduction", member.bound.reduction, member.measured.reduction);
  text += table_row("total", member.bound.total, member.measured.total);
  for (const std::string& note : member.notes) text += fmt::format("  {}\n", note);
  return text + "\n";
}

}  // namespace

int bounds_command(const StudyArguments& study_arguments, BoundsOptions options, bool as_json) {
  options.should_stop = [] { return stop_signal() != 0; };
  const Study study = study_arguments.load();
  const std::vector<MemberBounds> members = bounds(study, options);
  const auto broken = std::count_if(members.begin(), members.end(),
                                    [](const MemberBounds& m) { return !m.holds(); });
  if (as_json) {
    print(to_json(members) + "\n");
  } else {
    for (const MemberBounds& member : members) print(describe(member, study));
  }
  if (broken == 0) {
    tell(fmt::format("A1 to A8 hold for the {} of {} members examined", members.size(),
                     study.members()));
    return kDone;
  }
  const MemberBounds& first = *std::find_if(members.begin(), members.end(),
                                            [](const MemberBounds& m) { return !m.holds(); });
  tell(fmt::format("assumptions fail for {} of the {} members examined; for member {}, {}", broken,
                   members.size(), first.member, fmt::join(first.notes, "; ")));
  return kFlawed;
}

}  // namespace macrostep::cli
