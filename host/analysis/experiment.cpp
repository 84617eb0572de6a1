#include "analysis/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "reference/cvode.hpp"

namespace macrostep {
namespace {

constexpr double kAccurateRtol = 1e-12;
constexpr std::uint64_t kAccurateSteps = 10'000'000;

const Problem& with_fixed_step(const Problem& problem, std::string_view command) {
  if (const std::vector<Event>& events = problem.model.events; !events.empty()) {
    refuse(events[0].place,
           "{} rests on a theorem for smooth equations, which does not cover events; leave them "
           "out with --set 'events={{}}'",
           command);
  }
  if (!problem.model.noise.empty())
    refuse(problem.source, "{} compares with an exact solution, and so cannot take [noise]",
           command);
  if (problem.method.takes_tolerance()) {
    refuse(problem.source,
           "{} is for a method with a fixed step, such as pi, and the study's is {}", command,
           info(problem.method.scheme).name);
  }
  if (problem.times.back() == problem.start)
    refuse(problem.source, "{} needs an end after the start", command);
  return problem;
}

void extend(Span& side, double value) {
  if (std::isfinite(value)) side = {std::min(side.low, value), std::max(side.high, value)};
}

}  // namespace

Experiment::Experiment(const Problem& problem, std::string_view command,
                       std::function<bool()> should_stop)
    : problem_(with_fixed_step(problem, command)),
      should_stop_(std::move(should_stop)),
      solver_(problem),
      full_(problem.model),
      intervals_(distinct_intervals(problem)),
      form_(find_paper_form(problem)) {
  if (const auto* form = std::get_if<PaperForm>(&form_)) {
    const Model& model = problem.model;
    reduction_.emplace(Reduction{Tape(form->graph, form->rates, model.shared),
                                 Tape(form->graph, form->manifold, model.shared),
                                 form->reduced_system(model), form->fast,
                                 ConstantFinder(problem, *form)});
  }
}

void Experiment::require_form(std::string_view advice) const {
  if (const auto* fault = std::get_if<std::string>(&form_)) {
    refuse(problem_.source,
           "the model does not have the paper's form x' = (-Lambda*x + f(y))/eps: {}{}", *fault,
           advice);
  }
}

bool Experiment::has_bounds(const Measurement& measurement) const {
  return problem_.method.scheme == Scheme::pi && measurement.scales &&
         measurement.status != Status::invalid;
}

// From the manifold, which also goes into the box.
double Experiment::distance(double t, const StateVector& u, Box& box) {
  Reduction& reduction = reduction_.value();
  reduction.manifold.evaluate(t, u.data());
  double largest = 0;
  for (std::size_t i = 0; i < reduction.fast.size(); ++i) {
    extend(box[reduction.fast[i]], reduction.manifold[i]);
    largest = std::max(largest, std::abs(u[reduction.fast[i]] - reduction.manifold[i]));
  }
  return largest;
}

std::optional<StateVector> Experiment::solve_accurately(System& system,
                                                        const Observer& observe) const {
  // A state that starts at 0 takes its scale from the others.
  Accuracy accuracy{kAccurateRtol, system.initial(), kAccurateSteps, problem_.span() / 50};
  double largest = 0;
  for (const double value : accuracy.atol) largest = std::max(largest, std::abs(value));
  for (double& atol : accuracy.atol)
    atol = 0.01 * kAccurateRtol * (atol != 0 ? std::abs(atol) : largest > 0 ? largest : 1);
  const Trajectory solution =
      solve_with_cvode(system, problem_.start, {&problem_.times.back(), 1}, accuracy, observe);
  return solution.status == Status::ok ? std::optional(solution.saved.back()) : std::nullopt;
}

std::optional<double> Experiment::slow_gap(const std::optional<StateVector>& a,
                                           const std::optional<StateVector>& b) const {
  if (!a || !b) return std::nullopt;
  double gap = 0;
  for (const std::size_t state : problem_.model.slow_states())
    gap = std::max(gap, std::abs((*a)[state] - (*b)[state]));
  return gap;
}

Measurement Experiment::measure(std::uint64_t member) {
  Measurement result{.varied = problem_.ensemble.member(member)};
  solver_.set_member(result.varied);
  full_.set_member(result.varied);
  result.steps = solver_.steps();
  const StateVector initial = solver_.system().initial();
  if (!result.steps.are_valid() || !all_finite(initial)) {
    result.status = Status::invalid;
    return result;
  }
  result.landed_macro_dt = PiSteps::landed(problem_.method, result.steps, intervals_).most_macro_dt;
  for (const double value : initial) result.box.push_back({value, value});
  result.box.push_back({problem_.start, problem_.times.back()});
  if (reduction_) {
    reduction_->rates.set_member(result.varied);
    reduction_->manifold.set_member(result.varied);
    reduction_->system.set_member(result.varied);
    result.scales = scales_of(reduction_->rates);
  }
  if (result.scales) result.initial_distance = distance(problem_.start, initial, result.box);

  const double decay =
      result.scales ? 1 - damping_step(*result.scales, result.steps.micro_dt) / result.scales->eps
                    : 0;
  double largest_distance = 0;
  double decayed = 0;  // the distance at the start of the burst, times decay^m
  double excess = 0;
  unsigned calls = 0;
  const Observer observe = [&](double t, const StateVector& u, int micro_step) {
    if (calls++ % 4096 == 0 && should_stop_ && should_stop_())
      throw Interrupted("the analysis was interrupted");
    for (std::size_t i = 0; i < u.size(); ++i) extend(result.box[i], u[i]);
    if (!result.scales) return;
    const double d = distance(t, u, result.box);
    if (micro_step == kNoBurst) return;
    if (micro_step == 0) largest_distance = std::max(largest_distance, d);
    decayed = micro_step == 0 ? d : decayed * decay;
    excess = std::max(excess, d - decayed);
  };

  const Trajectory run = solver_.solve(member, problem_.times, observe);
  result.status = run.status;
  const auto computed = run.status == Status::ok ? std::optional(run.saved.back()) : std::nullopt;
  const auto full = solve_accurately(full_, observe);
  result.errors.total = slow_gap(computed, full);
  if (!result.scales || !reduction_) return result;
  const auto reduced = solve_accurately(reduction_->system, observe);
  result.errors.discretization = slow_gap(computed, reduced);
  result.errors.reduction = slow_gap(full, reduced);
  if (computed) {
    result.errors.distance = largest_distance;
    result.errors.burst = excess;
  }
  return result;
}

// False if the given box does not hold the run, beyond the error of the accurate solutions.
bool Experiment::apply_given_box(Box& box, std::vector<std::string>& notes) const {
  bool holds_run = true;
  for (const auto& [state, given] : problem_.given.box) {
    const double slack = 1e-9 * (std::abs(given.low) + std::abs(given.high));
    if (box[state].low < given.low - slack || box[state].high > given.high + slack) {
      holds_run = false;
      notes.push_back(
          fmt::format("A1 to A5 need a box that holds the run, in which {} covers [{:.6g}, {:.6g}]",
                      problem_.model.states[state], box[state].low, box[state].high));
    }
    box[state] = given;
  }
  return holds_run;
}

void Experiment::judge_steps(MemberBounds& result, const Measurement& measurement,
                             Scales scales) const {
  const PiSteps steps = PiSteps::landed(problem_.method, measurement.steps, intervals_);
  const double resolved = 2 * scales.eps / scales.lambda;
  const double L_G = result.constants.L_G;
  const bool is_stable = micro_step_is_stable(scales, steps.micro_dt);
  result.assumptions[5] = is_stable && steps.least_macro_dt > resolved;
  result.assumptions[6] = L_G * steps.burst() <= 1;
  result.assumptions[7] = is_stable && burst_damps_enough(scales, steps);

  if (!result.assumptions[7])
    result.notes.push_back(
        stability_remedy(scales, problem_.method, measurement.steps, intervals_));
  if (!(steps.least_macro_dt > resolved)) {
    result.notes.push_back(
        fmt::format("A6 needs macro_dt > {:.4g}; as landed on the saved times it is {:.4g}",
                    resolved, steps.least_macro_dt));
  }
  if (!result.assumptions[6] && std::isfinite(L_G)) {
    result.notes.push_back(fmt::format("A7 needs micro_steps <= {:.0f}, or micro_dt <= {:.3g}",
                                       std::floor(1 / (L_G * steps.micro_dt)),
                                       1 / (L_G * steps.micro_steps)));
  }
}

MemberBounds Experiment::judge(std::uint64_t member, const Measurement& measurement) {
  if (measurement.status == Status::invalid) {
    refuse(problem_.source,
           "member {} has a step that is not above 0, or an initial value that is not finite",
           member);
  }
  if (!measurement.scales || !reduction_) {
    refuse(problem_.source,
           "member {} does not have the paper's form: d(x')/dx must be negative for every fast "
           "state x",
           member);
  }
  MemberBounds result{
      .member = member, .varied = measurement.varied, .measured = measurement.errors};
  Box box = measurement.box;
  std::vector<std::string> box_notes;
  const bool holds_run = apply_given_box(box, box_notes);
  for (std::size_t i = 0; i + 1 < box.size(); ++i)
    result.box.push_back({problem_.model.states[i], box[i].low, box[i].high});

  const Constants& c = result.constants =
      reduction_->constants.find(*measurement.scales, box, measurement.varied, box_notes);
  const std::array constants{c.L_f, c.L_g, c.C_f, c.C_g, c.C_star};
  for (std::size_t i = 0; i < constants.size(); ++i)
    result.assumptions[i] = holds_run && std::isfinite(constants[i]);
  judge_steps(result, measurement, *measurement.scales);
  if (measurement.status != Status::ok || !measurement.errors.reduction) {
    // No box holds a solution that has left the numbers.
    std::fill_n(result.assumptions.begin(), constants.size(), false);
    box_notes.push_back(fmt::format(
        "A1 to A5 fail: {} does not reach the end, so no box holds it; it may have met a pole",
        measurement.status != Status::ok ? "the run" : "the accurate solution"));
  }
  result.notes.insert(result.notes.end(), box_notes.begin(), box_notes.end());

  const ErrorTerms all =
      error_bounds(c, PiSteps::landed(problem_.method, measurement.steps, intervals_),
                   problem_.times.back() - problem_.start, measurement.initial_distance);
  const auto& a = result.assumptions;
  const bool is_smooth = a[0] && a[1] && a[2] && a[3];
  if (is_smooth) result.bound.reduction = all.reduction;
  if (is_smooth && a[5]) result.bound.burst = all.burst;
  if (is_smooth && a[5] && a[7]) result.bound.distance = all.distance;
  if (result.holds()) result.bound = all;
  return result;
}

}  // namespace macrostep
