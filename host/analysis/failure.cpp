#include "analysis/failure.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "expr/functions.hpp"
#include "model/expression_text.hpp"
#include "reference/own_scale.hpp"
#include "reference/schemes.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr double kOperationsToFollow = 2e8;  // a second or so
constexpr double kUnbounded = 1e30;

// The last finite state of a member on the reference.
struct LastPoint {
  double t;
  StateVector u;
  StateVector largest;
  bool has_failed = false;           // there, and not merely stopped
  std::optional<std::size_t> event;  // that made it fail
};

LastPoint follow_to_failure(const Job& job, std::uint64_t member, double until) {
  struct Stop {};
  const Problem& problem = job.problem;
  const Method& method = problem.method;
  const auto n = static_cast<double>(problem.model.size());
  const double operations = operation_count(problem.model.graph, problem.model.rhs) + n;
  double steps_left =
      kOperationsToFollow /
      (method.takes_tolerance() ? 1000 + n * (operations + n * n / 50) / 10 : 20 + operations);
  const std::vector<double> varied = problem.ensemble.member(member);
  System system(problem.model);
  system.set_member(varied);
  LastPoint last{problem.start, system.initial(), StateVector(system.size())};
  const Observer observe = [&](double t, const StateVector& u, int /*micro_step*/) {
    job.heartbeat();
    if (t > until || --steps_left < 0) throw Stop();
    if (!all_finite(u)) return;
    last.t = t;
    last.u = u;
    for (std::size_t i = 0; i < u.size(); ++i)
      last.largest[i] = std::max(last.largest[i], std::abs(u[i]));
  };
  try {
    Trajectory run;
    if (method.takes_tolerance()) {
      const Accuracy accuracy{std::max(method.rtol / 100, 1e-12), method.atol, UINT64_MAX,
                              method.max_dt};
      run = solve_with_cvode(system, problem.start, problem.stops(),
                             following_scale(accuracy, last.u, 1e-12), observe);
    } else {
      FixedStepSolver solver(problem);
      solver.set_member(varied);
      run = solver.solve(member, problem.stops(), observe);
    }
    last.has_failed = !has_succeeded(run.status);
    if (last.has_failed) last.event = run.event;
  } catch (const Stop&) {
    last.has_failed = false;
  }
  return last;
}

// The value of every node of the equations, as the user wrote them, at one point.
class Snapshot {
 public:
  Snapshot(const Model& model, std::span<const double> varied)
      : model_(model),
        order_(model.graph.schedule(roots_of(model))),
        tape_(model.tape(order_)),
        values_(model.graph.size()) {
    tape_.set_member(varied);
  }

  const std::vector<double>& at(double t, const StateVector& u) {
    tape_.evaluate(t, u.data());
    for (std::size_t i = 0; i < order_.size(); ++i) values_[order_[i]] = tape_[i];
    return values_;
  }

  // What an equation does here that is not finite, or to a denominator that it had `before`.
  std::optional<std::string> fault(NodeId id, const std::vector<double>& before) const {
    if (std::isfinite(values_[id])) {
      const std::optional<NodeId> denominator = find_pole(id, before);
      if (!denominator) return std::nullopt;
      return "divides by a value that reaches 0: " + expression_text(model_, *denominator);
    }
    while (const std::optional<NodeId> source = nonfinite_operand(id)) id = *source;
    return fmt::format("{}: {}", mishap(id), expression_text(model_, id));
  }

 private:
  // Of a node that is not finite, though its operands are.
  std::string mishap(NodeId id) const {
    const Node& node = model_.graph[id];
    const double a = values_[node.args[0]];
    if (node.op == Op::divide && values_[node.args[1]] == 0)
      return a == 0 ? "divides 0 by 0" : "divides by 0";
    if (node.arity == 0) return "uses a value that is not finite";
    if (node.op != Op::call) return "overflows";
    const std::string_view name = functions()[node.index].name;
    if (name == "pow")
      return fmt::format("raises {:.3g} to the power {:.3g}", a, values_[node.args[1]]);
    const bool is_outside = std::isnan(values_[id]) || name.starts_with("log");
    return fmt::format("takes {} of {:.3g}, which {}", name, a,
                       is_outside ? "is outside its domain" : "overflows");
  }

  static std::vector<NodeId> roots_of(const Model& model) {
    std::vector<NodeId> roots = model.rhs;
    for (const Noise& noise : model.noise) roots.push_back(noise.amplitude);
    return roots;
  }

  std::optional<NodeId> nonfinite_operand(NodeId id) const {
    const Node& node = model_.graph[id];
    if (node.op == Op::choose && !std::isnan(values_[node.args[0]]))
      return node.args[values_[node.args[0]] != 0 ? 1 : 2];
    for (const NodeId operand : node.operands()) {
      if (!std::isfinite(values_[operand])) return operand;
    }
    return std::nullopt;
  }

  // Returns its denominator.
  std::optional<NodeId> find_pole(NodeId root, const std::vector<double>& before) const {
    const std::vector<NodeId> nodes = model_.graph.schedule({&root, 1});
    const auto pole = std::find_if(nodes.begin(), nodes.end(), [&](NodeId id) {
      const Node& node = model_.graph[id];
      // The quotient too, for a denominator that only touches 0.
      return node.op == Op::divide && std::abs(before[id]) > 0 &&
             (values_[node.args[1]] / before[node.args[1]] < 0 ||
              std::abs(values_[node.args[1]] / before[node.args[1]]) >
                  1e4 * (1 + std::abs(values_[node.args[0]] / before[node.args[0]])));
    });
    return pole == nodes.end() ? std::nullopt : std::optional(model_.graph[*pole].args[1]);
  }

  const Model& model_;
  std::vector<NodeId> order_;
  Tape tape_;
  std::vector<double> values_;
};

std::string find_cause(const Job& job, std::span<const double> varied, const LastPoint& last,
                       Status status) {
  const Model& model = job.problem.model;
  if (last.event || status == Status::endless_events) {
    const std::string which =
        last.event ? "the event " + in_quotes(model.events[*last.event].name) : "an event";
    return which + (status == Status::nonfinite ? " sets a value that is not finite"
                                                : " fires without end");
  }
  Snapshot snapshot(model, varied);
  const std::vector<double> here = snapshot.at(last.t, last.u);
  const auto pace = [&](std::size_t i) {
    const double relative = std::abs(here[model.rhs[i]]) / last.largest[i];
    return std::isnan(relative) ? 0 : relative;
  };
  std::size_t fastest = 0;
  std::size_t largest = 0;
  for (std::size_t i = 0; i < model.size(); ++i) {
    if (pace(i) > pace(fastest)) fastest = i;
    if (std::abs(last.u[i]) > std::abs(last.u[largest])) largest = i;
  }
  const auto growth = [&](std::size_t i) {
    return fmt::format("'{}' grows without bound (it has reached {:.3g}){}", model.states[i],
                       last.u[i],
                       job.problem.method.takes_tolerance() ? "" : ", or the steps are unstable");
  };
  if (status == Status::max_steps)
    return fmt::format("the equation of '{}' changes the fastest there", model.states[fastest]);
  if (std::abs(last.u[largest]) > kUnbounded && pace(largest) * job.problem.span() > 100)
    return growth(largest);

  // A solver stops just short of its trouble, so look a little way ahead too.
  const double elapsed = last.t - job.problem.start;
  const bool blows_up =
      pace(fastest) * elapsed > 1e4 && std::abs(last.u[fastest]) >= last.largest[fastest];
  for (const double ahead : {0.0, 1e-14, 1e-11, 1e-8, 1e-6, 1e-4}) {
    const double h = ahead * (elapsed > 0 ? elapsed : job.problem.span());
    StateVector u = last.u;
    for (std::size_t i = 0; h > 0 && i < u.size(); ++i) u[i] += h * here[model.rhs[i]];
    snapshot.at(last.t + h, u);
    for (std::size_t row = 0; row < model.size(); ++row) {
      if (const auto fault = snapshot.fault(model.rhs[row], here))
        return fmt::format("the equation of '{}' {}", model.states[row], *fault);
    }
  }
  snapshot.at(last.t, last.u);
  for (const auto& [state, amplitude] : model.noise) {
    if (const auto fault = snapshot.fault(amplitude, here))
      return fmt::format("the noise of '{}' {}", model.states[state], *fault);
  }
  if (blows_up) return growth(fastest);
  return fmt::format("the equation of '{}' changes the fastest there{}", model.states[fastest],
                     job.precision == Precision::f32 && !last.has_failed
                         ? ", and float32 may be too coarse for it: try --precision f64"
                         : "");
}

std::string explain_invalid(const Model& model, std::span<const double> varied,
                            Precision precision) {
  Tape initial = model.tape(model.initial);
  initial.set_member(varied);
  for (std::size_t i = 0; i < model.size(); ++i) {
    if (!std::isfinite(precision == Precision::f32 ? static_cast<float>(initial[i]) : initial[i]))
      return fmt::format("the initial value of '{}' is {:.3g}", model.states[i], initial[i]);
  }
  return model.events.empty()
             ? "micro_dt or macro_dt is not a number above 0"
             : "a step is not above 0, or an event's time, gap or count is not valid";
}

}  // namespace

std::string explain_failure(const Job& job, std::uint64_t member, Status status, double elapsed) {
  const Problem& problem = job.problem;
  const std::vector<double> varied = problem.ensemble.member(member);
  const std::string who = describe_member(problem, member);
  if (status == Status::invalid)
    return fmt::format("{} cannot start: {}", who,
                       explain_invalid(problem.model, varied, job.precision));
  if (status == Status::max_steps && !problem.method.takes_tolerance())
    return fmt::format("{} would take too many steps of its micro_dt and macro_dt", who);

  // The reference may meet the same trouble a little later.
  const double slack = status == Status::max_steps ? 0 : 1e-4 + 10 * problem.method.rtol;
  const LastPoint last = follow_to_failure(
      job, member, elapsed > 0 ? problem.start + elapsed * (1 + slack) : kInfinity);
  if (elapsed == 0 && !last.has_failed) {
    return fmt::format("{} failed{}, but not on the reference up to t = {:.6g}", who,
                       job.precision == Precision::f32 ? " in float32" : "", last.t);
  }
  return fmt::format("{} failed at t = {:.6g}: {}", who,
                     elapsed == 0 ? last.t : problem.start + elapsed,
                     find_cause(job, varied, last, status));
}

}  // namespace macrostep
