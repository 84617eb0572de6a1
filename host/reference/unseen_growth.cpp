#include "reference/unseen_growth.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "expr/derivative.hpp"
#include "expr/term.hpp"
#include "field/feedback.hpp"
#include "kernel/launch.hpp"

namespace macrostep {
namespace {

// More than a kernel's, since CVODE takes many more steps, whose errors add up.
constexpr double kQuietUnits = 1e6;
// These have the reasons of their namesakes in kernel/growth.hpp.
constexpr double kQuietShare = 1e-2;
constexpr double kRateMargin = 1.5;
constexpr double kDoubtfulGrowth = 2;
constexpr double kBlindGrowth = 27;
constexpr double kWeightInMotion = 1.0 / 3;
constexpr double kRestShare = 0.1;
constexpr double kLastingRest = 1e-2;
constexpr double kWakingGain = 3;
constexpr double kSuddenGain = 1e3;
// A rate is found to within this factor.
constexpr double kRateStep = 1.1;

// By Routh's array, for coefficients from the constant term up.
bool grows_faster_than(std::vector<double> c, double rate) {
  const std::size_t degree = c.size() - 1;
  for (std::size_t k = 0; k < degree; ++k) {
    for (std::size_t j = degree; j-- > k;) c[j] += rate * c[j + 1];
  }
  for (std::size_t k = degree; k-- > 0;) {
    if (c[k] < 0) return true;
    for (std::size_t j = k; j >= 2; j -= 2) c[j - 1] -= c[k + 1] / c[k] * c[j - 2];
  }
  return false;
}

double rate_from(const std::vector<double>& c, double rate) {
  for (const double factor : {16.0, kRateStep}) {
    while (std::isfinite(rate * factor) && grows_faster_than(c, rate * factor)) rate *= factor;
  }
  return rate;
}

}  // namespace

UnseenGrowth::UnseenGrowth(System& system) {
  Graph graph = system.field().graph;
  const std::vector<NodeId>& rhs = system.field().rhs;
  const Feedback feedback = find_feedback(graph, rhs, system.model().shared);
  is_driven_ = feedback.is_driven;
  std::vector<NodeId> roots;
  for (const Feedback::Block& block : feedback.blocks) {
    groups_.push_back({block.states, roots.size(), true});
    roots.insert(roots.end(), block.coefficients.begin(), block.coefficients.end());
  }
  const std::vector<NodeId> entries = diagonal(graph, rhs);
  for (std::size_t i = 0; i < rhs.size(); ++i) {
    const int kind = feedback.kinds[i];
    if (kind != kernel::kAlone && kind != kernel::kInNetwork) continue;
    groups_.push_back({{i}, roots.size(), kind == kernel::kAlone});
    if (kind == kernel::kInNetwork) network_.push_back(i);
    roots.push_back((-Term(graph, entries[i]) * Term(graph, graph.leaf(Op::direction, i))).id());
  }
  Tape& tape = coefficients_.emplace(graph, roots, system.model().shared);
  tape.bind_modes(system.modes().data());
  tape.bind_assigned(system.assigned());
}

void UnseenGrowth::set_member(std::span<const double> varied) {
  coefficients_.value().set_member(varied);
}

void UnseenGrowth::start(double t, const StateVector& u, double span) {
  for (Group& group : groups_) group.e_folds = 0;
  initial_ = u_ = u;
  slope_.assign(u.size(), 0);
  t_ = t;
  h_ = 0;
  span_ = span;
  rested_ = -HUGE_VAL;
  start_ = t;
  doubt_ = 0;
}

void UnseenGrowth::see_break(const StateVector& u) {
  u_ = u;
  for (const Group& group : groups_) {
    if (group.is_alone()) slope_[group.states[0]] = 0;
  }
}

// In tolerances, over the last two steps.
struct UnseenGrowth::Motion {
  double before = 0;
  double now = 0;
  double acceleration = 0;
  double interval;  // between their middles
  double quiet;

  bool is_moving() const { return std::pow(std::max(before, now), 2) > quiet * acceleration; }
};

std::optional<double> UnseenGrowth::unseen_rate(const Group& group, const Motion& motion) const {
  std::vector<double> c(group.states.size() + 1, 1);
  for (std::size_t k = 0; k < group.states.size(); ++k)
    c[k] = coefficients_.value()[group.first + k];
  const double least = 1 / span_;
  if (!grows_faster_than(c, least)) return std::nullopt;
  if (group.is_alone()) {
    const double shared = std::log(motion.now / motion.before) / motion.interval;
    if (!std::isfinite(shared) && motion.now > motion.quiet * -c[0]) return std::nullopt;
    return std::isfinite(shared) && motion.is_moving() ? kWeightInMotion * (-c[0] - shared) : -c[0];
  }
  if (!motion.is_moving()) return rate_from(c, least);
  const double seen =
      least + kRateMargin * motion.acceleration / std::min(motion.before, motion.now);
  if (!grows_faster_than(c, seen)) return std::nullopt;
  const double rate = rate_from(c, seen);
  return motion.acceleration > motion.quiet * rate * rate ? kWeightInMotion * rate : rate;
}

bool UnseenGrowth::emerges(const Motion& motion, double h) {
  const double rest = kRestShare * motion.quiet;
  if (motion.now * h < rest && motion.now * motion.now <= rest * motion.acceleration) {
    rested_ += h;
    resting_speed_ = motion.now;
  }
  return motion.now * h > motion.quiet &&
         std::exchange(rested_, 0) > kLastingRest * (t_ + h - start_) &&
         motion.now > kWakingGain * resting_speed_ && motion.now <= kSuddenGain * motion.before;
}

void UnseenGrowth::see(double t, const StateVector& u, const StateVector& units, double rtol) {
  const double h = t - t_;
  if (!(h > 0)) return;
  StateVector slope(u.size());
  StateVector errs(u.size());
  for (std::size_t i = 0; i < u.size(); ++i) {
    slope[i] = (u[i] - u_[i]) / h;
    errs[i] = u[i] != 0 && u[i] != initial_[i] ? 1 : 0;
  }
  const auto motion_of = [&](const std::vector<std::size_t>& states) {
    Motion motion{.interval = (h + h_) / 2, .quiet = std::min(kQuietUnits, kQuietShare / rtol)};
    for (const std::size_t i : states) {
      motion.before = std::max(motion.before, std::abs(slope_[i]) / units[i]);
      motion.now = std::max(motion.now, std::abs(slope[i]) / units[i]);
      motion.acceleration = std::max(motion.acceleration,
                                     std::abs(slope[i] - slope_[i]) / units[i] / motion.interval);
    }
    return motion;
  };

  coefficients_.value().evaluate(t, u.data(), errs.data());
  bool is_doubtful = emerges(motion_of(network_), h);
  for (Group& group : groups_) {
    const std::optional<double> rate = unseen_rate(group, motion_of(group.states));
    group.e_folds = rate ? std::max(group.e_folds + h * *rate, 0.0) : group.e_folds / 2;
    is_doubtful = is_doubtful || group.e_folds > kDoubtfulGrowth;
    if (group.e_folds > kBlindGrowth && group.is_certain) doubt_ = kernel::kBlind;
  }
  if (is_doubtful && doubt_ == 0) doubt_ = kernel::kSuspect;
  u_ = u;
  slope_ = std::move(slope);
  t_ = t;
  h_ = h;
}

}  // namespace macrostep
