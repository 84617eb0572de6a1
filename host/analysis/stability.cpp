#include "analysis/stability.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "analysis/spectrum.hpp"
#include "analysis/theorem.hpp"
#include "expr/functions.hpp"

namespace macrostep {
namespace {

using Complex = std::complex<double>;

// Operations that a check may take: a fraction of the run's own, which are some twenty times as
// fast, but between about 10 ms and 2 s.
constexpr double kRunFraction = 0.0005;
constexpr double kLeastBudget = 1e7;
constexpr double kBudget = 2e9;
constexpr std::uint64_t kFewestChecked = 64;

class StabilityCheck {
 public:
  explicit StabilityCheck(const Problem& problem)
      : problem_(problem),
        method_(problem.method),
        solver_(problem),
        intervals_(distinct_intervals(problem)),
        fast_(problem.model.fast_states()),
        varied_(problem.ensemble.names().size()) {
    if (method_.scheme != Scheme::pi || problem.model.size() > kMostEigenvalues) return;
    const auto form = find_paper_form(problem);
    if (const auto* found = std::get_if<PaperForm>(&form))
      rates_.emplace(found->graph, found->rates, problem.model.shared);
  }

  double paper_cost() const { return 80 + 30 * static_cast<double>(intervals_.size()); }
  double jacobian_cost() const {
    const auto n = static_cast<double>(problem_.model.size());
    return eigenvalue_cost(problem_.model.size()) +
           20 * n * (evaluation_cost() + static_cast<double>(method_.weights.size()));
  }
  // For a member like the last one checked.
  double run_cost() const {
    return evaluation_cost() * (method_.micro_steps + 1) * problem_.span() /
           solver_.steps().macro_dt;
  }

  bool has_paper_form() const { return rates_.has_value(); }
  void set_member(std::uint64_t member) {
    problem_.ensemble.fill(member, 1, varied_.data());
    solver_.set_steps(varied_);
  }

  // Each gives whether the member's steps are unstable, and fills in `remedy` if that is empty.
  bool by_paper(std::string& remedy) {
    const FixedSteps steps = solver_.steps();
    if (!rates_ || !steps.are_valid()) return false;
    rates_->set_member(varied_);
    const std::optional<Scales> scales = scales_of(*rates_);
    if (!scales || (micro_step_is_stable(*scales, steps.micro_dt) &&
                    burst_damps_enough(*scales, PiSteps::landed(method_, steps, intervals_)))) {
      return false;
    }
    if (remedy.empty()) remedy = stability_remedy(*scales, method_, steps, intervals_);
    return true;
  }

  bool by_jacobian(std::string& remedy) {
    const FixedSteps steps = solver_.steps();
    if (!steps.are_valid()) return false;
    solver_.system().set_member(varied_);
    Landing landing = land(method_, steps, intervals_.back());
    for (std::size_t i = 0; i + 1 < intervals_.size(); ++i) {
      const Landing other = land(method_, steps, intervals_[i]);
      if (other.macro_dt > landing.macro_dt) landing = other;
    }
    for (const auto& [rate, is_micro_only] : modes()) {
      const double gain = std::abs(amplification(rate, is_micro_only, landing));
      const double excess = std::log(gain) - std::max(rate.real(), 0.0) * landing.period;
      // A mode that the steps make more than twice as large as it should be by the end.
      if (excess * std::max(problem_.span() / landing.period, 1.0) <= std::numbers::ln2) continue;
      if (remedy.empty()) remedy = remedy_for(rate, gain);
      return true;
    }
    return false;
  }

 private:
  struct Mode {
    Complex rate;
    bool is_micro_only;  // hmm's fast states take no macro step
  };

  double evaluation_cost() const {
    return operation_count(problem_.model.graph, problem_.model.rhs) + 1;
  }

  // Of the Jacobian at the start, among these states. Of many, only the outermost.
  Spectrum rates_among(const std::vector<std::size_t>& states) {
    System& system = solver_.system();
    const StateVector u = system.initial();
    const std::size_t n = states.size();
    StateVector direction(u.size());
    StateVector image(u.size());
    const Product times = [&](const double* v, double* out) {
      for (std::size_t k = 0; k < n; ++k) direction[states[k]] = v[k];
      system.jacobian_times(problem_.start, u.data(), direction.data(), image.data());
      for (std::size_t k = 0; k < n; ++k) out[k] = image[states[k]];
    };
    if (n > kMostEigenvalues) return ritz_values(times, n).settled;
    std::vector<double> matrix(n * n);
    for (std::size_t k = 0; k < n; ++k) {
      StateVector unit(n);
      unit[k] = 1;
      times(unit.data(), &matrix[k * n]);
    }
    return eigenvalues(matrix, n);
  }

  std::vector<Mode> modes() {
    std::vector<std::size_t> all(problem_.model.size());
    std::iota(all.begin(), all.end(), 0);
    std::vector<Mode> found;
    for (const Complex rate : rates_among(all)) found.push_back({rate, false});
    if (method_.scheme == Scheme::hmm && !found.empty()) {
      // Which modes are the slow states' can be told only where all are known.
      found.resize(found.size() == all.size() ? all.size() - fast_.size() : 0);
      for (const Complex rate : rates_among(fast_)) found.push_back({rate, true});
    }
    std::reverse(found.begin(), found.end());  // the fastest has the most telling remedy
    return found;
  }

  // What one step makes of u' = rate*u.
  Complex amplification(Complex rate, bool is_micro_only, const Landing& landing) const {
    if (landing.is_euler) return 1.0 + rate * landing.period;
    const Complex micro = 1.0 + rate * solver_.steps().micro_dt;
    const Complex macro = rate * landing.macro_dt;
    const double burst = std::pow(std::abs(micro), method_.micro_steps);
    if (method_.scheme == Scheme::pi) return burst * std::abs(1.0 + macro);
    if (method_.scheme == Scheme::hmm) return is_micro_only ? burst : 1.0 + macro;
    Complex mean = 0;
    for (std::size_t m = method_.weights.size(); m-- > 0;) mean = mean * micro + method_.weights[m];
    return 1.0 + macro * mean;
  }

  std::string remedy_for(Complex rate, double gain) const {
    const double micro = std::abs(rate) * solver_.steps().micro_dt;
    const double limit = -2 * rate.real() / std::norm(rate);
    const std::string cure =
        method_.scheme == Scheme::euler && !(limit > 0 && solver_.steps().micro_dt >= limit)
            ? "a smaller micro_dt"
        : micro > 0.1 && limit > 0 && solver_.steps().micro_dt >= limit
            ? fmt::format("micro_dt < {:.4g}", limit)
        : micro > 1e-3 && limit > 0 && method_.scheme != Scheme::hmm
            ? "more micro_steps or a smaller macro_dt"
            : "a smaller macro_dt";
    return fmt::format(
        "a step multiplies a mode of rate {:.3g} by {:.3g} at the start; it needs {}",
        std::abs(rate), gain, cure);
  }

  const Problem& problem_;
  const Method& method_;
  FixedStepSolver solver_;
  std::vector<double> intervals_;
  std::vector<std::size_t> fast_;
  std::vector<double> varied_;
  std::optional<Tape> rates_;
};

// All members, or both ends and a golden-ratio sequence, which falls in step with no grid.
std::uint64_t pick(std::uint64_t i, std::uint64_t checked, std::uint64_t members) {
  if (checked == members) return i;
  if (i + 1 == checked) return members - 1;
  return static_cast<std::uint64_t>(static_cast<__uint128_t>(i * 0x9E3779B97F4A7C15ULL) * members >>
                                    64U);
}

}  // namespace

std::optional<std::string> find_unstable_steps(const Problem& problem, const Heartbeat& heartbeat) {
  if (problem.method.takes_tolerance() || problem.span() == 0) return std::nullopt;
  StabilityCheck check(problem);
  const std::uint64_t members = problem.ensemble.size();
  check.set_member(0);
  const double run_cost = std::abs(check.run_cost()) * static_cast<double>(members);
  const auto affordable = [&](double cost) {
    const double all = std::min(kBudget / cost, static_cast<double>(members));
    const double cheap = std::max(kLeastBudget, std::min(kBudget, kRunFraction * run_cost)) / cost;
    return static_cast<std::uint64_t>(
        std::max(std::min(all, std::max<double>(cheap, kFewestChecked)), 1.0));
  };

  // The Jacobian speaks where A6 and A8 do not: of other models, and of the slow modes.
  for (const bool by_paper : {true, false}) {
    if (by_paper && !check.has_paper_form()) continue;
    const std::uint64_t checked = affordable(by_paper ? check.paper_cost() : check.jacobian_cost());
    std::uint64_t unstable = 0;
    std::uint64_t example = 0;
    std::string remedy;
    for (std::uint64_t i = 0; i < checked; ++i) {
      if (!by_paper || i % 1024 == 0) heartbeat();
      const std::uint64_t member = pick(i, checked, members);
      check.set_member(member);
      if ((by_paper ? check.by_paper(remedy) : check.by_jacobian(remedy)) && unstable++ == 0)
        example = member;
    }
    if (unstable == 0) continue;
    return fmt::format(
        "the steps of {} of {} {}members are unstable, so their results may be meaningless; for "
        "member {}, {}{}",
        unstable, checked, checked < members ? "sampled " : "", example, remedy,
        problem.model.noise.empty() ? ". The method auto chooses stable steps by itself" : "");
  }
  return std::nullopt;
}

}  // namespace macrostep
