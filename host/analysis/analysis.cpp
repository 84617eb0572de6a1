#include "macrostep/analysis.hpp"

#include <cmath>

#include "analysis/experiment.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

// Each member is solved three times by the serial reference.
constexpr std::uint64_t kMostMembers = 10'000;

std::optional<double> fit_slope(const std::vector<Convergence::Point>& points) {
  std::vector<std::array<double, 2>> logs;
  std::array<double, 2> mean{};
  for (const Convergence::Point& point : points) {
    const std::array log{std::log(point.x), std::log(point.error.value_or(0))};
    if (!std::isfinite(log[0] + log[1])) continue;
    logs.push_back(log);
    for (const int axis : {0, 1})
      mean[axis] += (log[axis] - mean[axis]) / static_cast<double>(logs.size());
  }
  double variance = 0;
  double covariance = 0;
  for (const auto& [x, y] : logs) {
    variance += (x - mean[0]) * (x - mean[0]);
    covariance += (x - mean[0]) * (y - mean[1]);
  }
  return variance > 1e-18 ? std::optional(covariance / variance) : std::nullopt;
}

// The parameter or initial value that `--against` names.
NodeId find_axis(const Model& model, const std::string& name) {
  std::map<std::string, NodeId> axes = model.parameters;
  for (std::size_t i = 0; i < model.size(); ++i)
    axes["initial." + model.states[i]] = model.initial[i];
  if (const auto found = axes.find(name); found != axes.end()) return found->second;
  std::vector<std::string> known{"macro_dt", "distance"};
  for (const auto& axis : axes) known.push_back(axis.first);
  throw InputError(fmt::format("--against takes macro_dt, distance or a parameter, not {}{}",
                               in_quotes(name), suggest(name, known)));
}

}  // namespace

std::vector<MemberBounds> bounds(const Study& study, const BoundsOptions& options) {
  const Problem& problem = study.problem();
  if (options.sample == 0 || std::min(options.sample, study.members()) > kMostMembers) {
    throw InputError(fmt::format("--sample must be from 1 to {}", kMostMembers));
  }
  if (problem.method.scheme != Scheme::pi) {
    refuse(problem.source, "the paper's bounds are for the method pi, and the study's is {}",
           info(problem.method.scheme).name);
  }
  Experiment experiment(problem, "bounds", options.should_stop);
  experiment.require_form("");
  std::vector<MemberBounds> members;
  for (const std::uint64_t member : problem.ensemble.spread(options.sample)) {
    members.push_back(experiment.judge(member, experiment.measure(member)));
  }
  return members;
}

Convergence converge(const Study& study, const ConvergeOptions& options) {
  const Problem& problem = study.problem();
  const std::string keyword = lower_case(options.against);
  const bool is_parameter = keyword != "macro_dt" && keyword != "distance";
  Convergence result{is_parameter ? options.against : keyword, lower_case(options.error)};
  const bool is_full = result.error == "full";
  if (!is_full && result.error != "reduced")
    throw InputError("--error takes reduced or full, not " + in_quotes(options.error));
  std::optional<Tape> axis;
  if (is_parameter)
    axis = problem.model.tape(std::array{find_axis(problem.model, options.against)});
  Experiment experiment(problem, "converge", options.should_stop);
  if (keyword == "distance") experiment.require_form("; the distance is from its manifold");
  if (!is_full) experiment.require_form("; --error full works for any model");
  if (problem.model.slow_states().empty())
    refuse(problem.source, "converge measures the slow states, and every state is named fast");
  if (study.members() < 2 || study.members() > kMostMembers) {
    refuse(problem.source, "converge needs a sweep of 2 to {} members in [ensemble.vary], not {}",
           kMostMembers, study.members());
  }

  for (std::uint64_t member = 0; member < study.members(); ++member) {
    const Measurement measurement = experiment.measure(member);
    Convergence::Point point{
        member, measurement.landed_macro_dt,
        is_full ? measurement.errors.total : measurement.errors.discretization};
    if (keyword == "distance") point.x = measurement.errors.distance.value_or(std::nan(""));
    if (axis) {
      axis->set_member(measurement.varied);
      point.x = (*axis)[0];
    }
    if (experiment.has_bounds(measurement)) {
      const ErrorTerms bound = experiment.judge(member, measurement).bound;
      point.bound = is_full ? bound.total : bound.discretization;
    }
    result.points.push_back(point);
  }
  if (std::all_of(result.points.begin(), result.points.end(),
                  [&](const auto& point) { return point.x == result.points[0].x; })) {
    refuse(problem.source, "{} is the same for every member, so there is no slope to fit",
           result.against);
  }
  result.slope = fit_slope(result.points);
  return result;
}

}  // namespace macrostep
