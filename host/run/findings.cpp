#include "run/findings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "engine/engine.hpp"
#include "run/comparison.hpp"

namespace macrostep {
namespace {

bool is_time_of_extreme(const Problem& problem, std::size_t row) {
  const Model& model = problem.model;
  if (row < problem.schema.timed_rows()) return false;
  const Node& node = model.graph[model.features[row - problem.schema.timed_rows()].value];
  if (node.op != Op::state) return false;
  const Statistic statistic = model.measures[node.index].statistic;
  return statistic == Statistic::argmax || statistic == Statistic::argmin;
}

std::string advise(const Findings& findings, const Problem& problem, Precision precision) {
  using Kind = Findings::Kind;
  const bool is_float32 = precision == Precision::f32;
  const std::string differs =
      problem.schema.rows() == 0 ? "" : "differs most in " + describe_row(problem, findings.row);
  const std::vector<double>& atol = problem.method.atol;
  const bool has_atol =
      std::any_of(atol.begin(), atol.end(), [](double given) { return given > 0; });
  const std::string tighten = fmt::format("set method.rtol = {:.3g}{}{}", problem.method.rtol / 100,
                                          has_atol ? " and drop or lower method.atol" : "",
                                          is_float32 ? ", with --precision f64" : "");
  switch (findings.gravest) {
    case Kind::reference_was_off:
      return "agrees once the reference runs at a tighter tolerance; nothing need change";
    case Kind::drift:
      return fmt::format(
          "{}, by a drift that adds up over the run and falls with the tolerance; for less of it, "
          "{}",
          differs, tighten);
    case Kind::nothing_compared:
      return "saves nothing after the start, so nothing was compared";
    case Kind::stopped_early:
      return "ran out of steps before the end; raise method.max_steps";
    case Kind::both_failed:
      return "fails on the reference too; mend that, or end the run earlier";
    case Kind::reference_failed:
      return fmt::format(
          "fails on the reference alone; to check it, compare with a run where you {}", tighten);
    case Kind::not_near:
      if (is_time_of_extreme(problem, findings.far.row)) {
        return fmt::format(
            "differs by {:.3g} in {}, whose extreme is flat or tied with another; narrow its "
            "window, or leave it out",
            findings.far.difference, describe_row(problem, findings.far.row));
      }
      return fmt::format(
          "differs by {:.3g} in {}, which is at most {:.3g}: that is allowed, but too much for a "
          "value of this size; {}",
          findings.far.difference, describe_row(problem, findings.far.row), findings.far.size,
          problem.method.takes_tolerance() ? tighten + ", or leave that column out"
          : is_float32                     ? "use --precision f64, or leave that column out"
                                           : "rounding decides it, so leave that column out");
    case Kind::sensitive:
      return fmt::format(
          "{}, where the reference too changes with {}, as in chaos; verify a shorter span",
          differs, problem.method.takes_tolerance() ? "its tolerance" : "rounding");
    case Kind::too_loose:
      return fmt::format("{}, and a tighter run differs from it too; {}", differs, tighten);
    case Kind::failed_alone:
      return fmt::format("fails, but not on the reference; try {}",
                         is_float32 ? "--precision f64" : "another method, or --backend reference");
    case Kind::false_success:
      return "is ok, but fails on the reference, and so has stepped over its trouble; do not use "
             "it";
    default:
      return is_float32 && !problem.method.takes_tolerance()
                 ? differs + "; try --precision f64"
                 : differs +
                       ", which is a fault of macrostep unless the model magnifies rounding; use "
                       "--backend reference, and report the study";
  }
}

}  // namespace

void Findings::merge(const Findings& other) {
  if (other.largest_ratio > largest_ratio) {
    largest_ratio = other.largest_ratio;
    worst_member = other.worst_member;
  }
  if (other.gravest > gravest) {
    gravest = other.gravest;
    gravest_member = other.gravest_member;
    row = other.row;
    far = other.far;
  }
  members += other.members;
  disagreements += other.disagreements;
  undecided += other.undecided;
  largest_difference = std::max(largest_difference, other.largest_difference);
}

Verification Findings::report(const Problem& problem, Precision precision) const {
  return {members,
          disagreements,
          largest_difference,
          largest_ratio,
          worst_member,
          undecided,
          gravest == Kind::none
              ? ""
              : describe_member(problem, gravest_member) + " " + advise(*this, problem, precision)};
}

}  // namespace macrostep
