#include "analysis/assumptions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "expr/derivative.hpp"
#include "expr/functions.hpp"
#include "reference/schemes.hpp"

namespace macrostep {
namespace {

// Interpreted operations that each check may take of a member, which is some 0.1 s.
constexpr double kOperationsPerCheck = 2e7;

// A step misses a forcing that strays from its chord by this share of its range, as a sine does
// with under five steps to a period.
constexpr double kStray = 0.1;
// Of the steps that are looked at, so many must miss it. A few that hold a jump do no such harm.
constexpr int kStepsLookedAt = 64;
constexpr int kMostMisses = kStepsLookedAt / 8;

// The macro steps from which the scatter of a slope is estimated, if the budget allows.
constexpr double kMostBursts = 256;
constexpr std::size_t kFewestBursts = 32;
// A random walk spans more standard deviations of its end than this once in thousands of times.
constexpr double kWalkSpan = 4;
// The scatter swamps a state if it is over this share of all else that gives it a size.
constexpr double kSwampingShare = 0.5;

// The fractional parts of its multiples fall in step with no period.
double golden(int n) { return std::fmod(n * (std::numbers::phi - 1), 1); }

class AssumptionCheck {
 public:
  explicit AssumptionCheck(const Job& job)
      : job_(job), problem_(job.problem), model_(problem_.model), solver_(problem_) {}

  std::optional<std::string> of_member(std::uint64_t member) {
    solver_.set_member(problem_.ensemble.member(member));
    if (!solver_.steps().are_valid()) return std::nullopt;
    landing_ = land(problem_.method, solver_.steps(), longest_interval());
    if (auto found = find_unresolved_time()) return found;
    if (auto found = find_fast_forcing()) return found;
    return find_swamped_slope(member);
  }

 private:
  bool is_hmm() const { return problem_.method.scheme == Scheme::hmm; }
  bool averages_time() const { return is_hmm() && model_.is_time_fast && model_.uses_time(); }
  double burst_cost() const {
    return (operation_count(model_.graph, model_.rhs) + 10 * static_cast<double>(model_.size())) *
           (problem_.method.micro_steps + 1);
  }

  double longest_interval() const {
    double longest = 0;
    double from = problem_.start;
    for (const double to : problem_.stops())
      longest = std::max(longest, to - std::exchange(from, to));
    return longest;
  }

  std::optional<std::string> find_unresolved_time() const {
    const bool is_single = job_.precision == Precision::f32;
    const double spacing = std::max(std::abs(problem_.start), std::abs(problem_.end)) *
                           (is_single ? std::numeric_limits<float>::epsilon()
                                      : std::numeric_limits<double>::epsilon());
    if (!averages_time() || spacing <= solver_.steps().micro_dt) return std::nullopt;
    return fmt::format(
        "t is fast, but micro_dt = {:.3g} is under its rounding of {:.3g}; {}give the forcing a "
        "fast state of its own for its phase",
        solver_.steps().micro_dt, spacing, is_single ? "use --precision f64, or " : "");
  }

  // The slopes and then the amplitudes that a step from t takes of the forcing, with the states
  // held. `range` takes in every value on the way.
  StateVector forcing_at(double t, const StateVector& u, std::vector<Span>& range) {
    const std::vector<double> weights =
        averages_time() ? problem_.method.weights : std::vector<double>{1};
    StateVector mean(range.size());
    for (std::size_t m = 0; m < weights.size(); ++m) {
      if (weights[m] == 0) continue;
      const double then = t + static_cast<double>(m) * solver_.steps().micro_dt;
      StateVector rows(u.size());
      solver_.system().slope(then, u.data(), rows.data());
      for (const double b : solver_.system().amplitudes(then, u)) rows.push_back(b);
      for (std::size_t i = 0; i < rows.size(); ++i) {
        mean[i] += weights[m] * rows[i];
        range[i] = {std::min(range[i].low, rows[i]), std::max(range[i].high, rows[i])};
      }
    }
    return mean;
  }

  std::optional<std::string> find_fast_forcing() {
    if (!model_.uses_time()) return std::nullopt;
    if (averages_time() && 3 * kStepsLookedAt * burst_cost() > 10 * kOperationsPerCheck)
      return std::nullopt;
    // A state of 0 would hide a forcing that multiplies it.
    StateVector u = solver_.system().initial();
    for (std::size_t i = 0; i < u.size(); ++i) {
      if (u[i] == 0) u[i] = 0.1 * golden(static_cast<int>(i) + 1);
    }
    std::vector<Span> range(2 * u.size(), {kInfinity, -kInfinity});
    std::vector<StateVector> strays;
    const double h = landing_.period;
    for (int n = 1; n <= kStepsLookedAt; ++n) {
      const double t = problem_.start + golden(n) * (problem_.span() - h);
      const double theta = 0.25 + golden(n * n) / 2;
      const StateVector chord =
          between(forcing_at(t, u, range), forcing_at(t + h, u, range), theta);
      strays.push_back(moved_by(forcing_at(t + theta * h, u, range), -1, chord));
    }
    for (std::size_t i = 0; i < range.size(); ++i) {
      const double size = std::max(std::abs(range[i].low), std::abs(range[i].high));
      const double allowed =
          kStray * (range[i].high - range[i].low) + kernel::fixed_step_rtol(8) * size;
      const auto misses = [&](const StateVector& stray) { return std::abs(stray[i]) > allowed; };
      if (std::ranges::count_if(strays, misses) <= kMostMisses) continue;
      return fmt::format("the forcing of '{}' changes within a step of {:.3g}; {}",
                         model_.states[i % u.size()], h, remedy_for_forcing());
    }
    return std::nullopt;
  }

  const char* remedy_for_forcing() const {
    if (problem_.method.scheme == Scheme::euler) return "it needs a smaller micro_dt";
    if (averages_time())
      return "it needs a smaller macro_dt, or burn_in and micro_steps that average whole periods";
    return is_hmm() ? R"(it needs a smaller macro_dt, or "t" in fast if it is as fast as the burst)"
                    : R"(it needs a smaller macro_dt, or hmm with "t" in fast)";
  }

  // The start of a run by hmm.
  struct Bursts {
    std::vector<StateVector> starts;
    std::vector<StateVector> slopes;
    StateVector diffusion;  // the mean square of each amplitude
  };

  Bursts take_bursts(std::uint64_t member, double count) {
    const Method& method = problem_.method;
    System& system = solver_.system();
    Bursts bursts{{}, {}, StateVector(model_.size())};
    StateVector k(model_.size());
    const Observer observe = [&](double t, const StateVector& u, int m) {
      if (m == kNoBurst) return;
      if (m == 0) {
        job_.heartbeat();
        bursts.starts.push_back(u);
        bursts.slopes.emplace_back(u.size());
      }
      if (method.weights[m] == 0) return;
      system.slope(t, u.data(), k.data());
      for (std::size_t i = 0; i < k.size(); ++i)
        bursts.slopes.back()[i] += method.weights[m] * k[i];
      const StateVector b = system.amplitudes(t, u);
      for (std::size_t i = 0; i < b.size(); ++i)
        bursts.diffusion[i] += method.weights[m] * b[i] * b[i] / count;
    };
    solver_.solve(member, std::array{problem_.start + count * solver_.steps().macro_dt}, observe);
    return bursts;
  }

  // The standard deviation of a slope from burst to burst. The median of its second differences
  // is deaf to a trend and to a few jumps.
  static double scatter_of(const std::vector<StateVector>& slopes, std::size_t i) {
    constexpr double kMedianOfNormal = 0.6745;
    std::vector<double> bends;
    for (std::size_t n = 2; n < slopes.size(); ++n) {
      const double bend = std::abs(slopes[n][i] - 2 * slopes[n - 1][i] + slopes[n - 2][i]);
      bends.push_back(std::isfinite(bend) ? bend : 0);
    }
    const auto middle = bends.begin() + std::ssize(bends) / 2;
    std::nth_element(bends.begin(), middle, bends.end());
    return *middle / (kMedianOfNormal * std::sqrt(6.0));
  }

  // The error of each burst's mean makes a slow state walk at random. Averaging says nothing of a
  // state whose motion is no more than that walk, if that is large beside the state.
  std::optional<std::string> find_swamped_slope(std::uint64_t member) {
    const double count = std::min(std::floor(kOperationsPerCheck / burst_cost()), kMostBursts);
    if (!is_hmm() || count < kFewestBursts) return std::nullopt;
    const Bursts bursts = take_bursts(member, count);
    if (bursts.slopes.size() < kFewestBursts) return std::nullopt;
    const double h = solver_.steps().macro_dt;
    const double sampled = count * h;
    for (const std::size_t i : model_.slow_states()) {
      const double scatter = scatter_of(bursts.slopes, i);
      const auto [least, most] = std::ranges::minmax_element(
          bursts.starts, {}, [&](const StateVector& u) { return u[i]; });
      if (!((*most)[i] - (*least)[i] < kWalkSpan * scatter * std::sqrt(h * sampled))) continue;
      // A state that damps itself forgets its walk. Of another, only what was seen is known.
      StateVector column(model_.size());
      solver_.system().jacobian_column(problem_.start, bursts.starts[0].data(), i, column.data());
      const double memory = std::min(column[i] < 0 ? -0.5 / column[i] : sampled, problem_.span());
      const double walk = scatter * std::sqrt(h * memory);
      const double size =
          std::max(std::abs(bursts.starts[0][i]), std::sqrt(bursts.diffusion[i] * memory));
      if (!(walk > kSwampingShare * size)) continue;
      return fmt::format(
          "the noise in the slope of '{0}' swamps its mean: it scatters by {1:.3g} from burst to "
          "burst, and so moves '{0}' by about {2:.3g}. More micro_steps or a smaller macro_dt "
          "lessen "
          "that; but if the mean is 0, averaging does not apply, and it takes the method euler",
          model_.states[i], scatter, walk);
    }
    return std::nullopt;
  }

  const Job& job_;
  const Problem& problem_;
  const Model& model_;
  FixedStepSolver solver_;
  Landing landing_{};
};

// Events see the macro steps alone, between which such a state has forgotten where it was.
std::optional<std::string> find_event_on_fast_noise(const Problem& problem) {
  const Model& model = problem.model;
  if (problem.method.scheme != Scheme::hmm) return std::nullopt;
  for (const Event& event : model.events) {
    const std::vector<std::size_t> read = sparsity(model.graph, {&event.condition, 1})[0];
    for (const Noise& noise : model.noise) {
      if (!model.is_fast[noise.state] || !std::ranges::binary_search(read, noise.state)) continue;
      return fmt::format(
          "the event '{}' waits on the fast, noisy state '{}', whose crossings within a burst hmm "
          "does not see, so the results may be meaningless; the method euler sees them",
          event.name, model.states[noise.state]);
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string> find_broken_assumption(const Job& job) {
  const Problem& problem = job.problem;
  if (problem.method.takes_tolerance() || problem.span() == 0) return std::nullopt;
  if (auto found = find_event_on_fast_noise(problem)) return found;
  if (problem.method.scheme != Scheme::hmm && !problem.model.uses_time()) return std::nullopt;
  AssumptionCheck check(job);
  const std::uint64_t last = problem.ensemble.size() - 1;
  // Members that differ by their draws alone are all alike.
  const bool differ = !problem.ensemble.names().empty();
  std::vector<std::uint64_t> members{0, differ ? last / 2 : 0, differ ? last : 0};
  members.erase(std::unique(members.begin(), members.end()), members.end());
  for (const std::uint64_t member : members) {
    if (const auto cause = check.of_member(member)) {
      return fmt::format(
          "the assumptions of {} fail, so the results may be meaningless: for member {}, {}",
          info(problem.method.scheme).name, member, *cause);
    }
  }
  return std::nullopt;
}

}  // namespace macrostep
