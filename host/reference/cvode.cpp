#include "reference/cvode.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernel/launch.hpp"
#include "model/limits.hpp"
#include "reference/agenda.hpp"
#include "reference/cvode_objects.hpp"
#include "reference/leap.hpp"
#include "reference/lookout.hpp"
#include "reference/stall.hpp"

namespace macrostep {
namespace {

constexpr int kMostStepsInPlace = 100;
constexpr int kStepsUnderLimit = 3;         // after a step that had to be taken back
constexpr double kShortestOnClock = 1e-10;  // of a step, as a part of the time since a restart
constexpr double kMostDefect = 100;  // in tolerances; the interpolant's slope has a few of its own

// CVODE's clock counts from its last restart, so that a late one costs it no digits.
class CvodeRun final : public Path {
 public:
  CvodeRun(System& system, double start, std::span<const double> times, Accuracy accuracy,
           Recorder* recorder)
      : system_(system),
        recorder_(recorder),
        start_(start),
        times_(times),
        span_(times.back() - start),
        accuracy_(std::move(accuracy)),
        initial_(system.initial()),
        u_(initial_),
        farthest_(u_.size()),
        cvode_(u_.size(), slope, this),
        branches_(system),
        agenda_(system, branches_, start, recorder),
        lookout_(system, span_) {
    u_.size() <= limits::kFactoredStates ? cvode_.solve_by_dense_lu(jacobian)
                                         : cvode_.solve_by_gmres(jacobian_times);
    CVodeWFtolerances(cvode_.solver, weights);
    CVodeSetMaxErrTestFails(cvode_.solver, 50);
    CVodeSetMaxConvFails(cvode_.solver, 50);
    if (system.field().may_be_singular && system.model().uses_time()) keep_jacobian_fresh();
  }

  Trajectory solve(const Observer& observe) && {
    if (!all_finite(u_) || !agenda_.open(u_, units_at(u_))) return {.status = Status::invalid};
    if (recorder_ != nullptr) recorder_->start(u_);
    result_.status = pass_instant(start_);
    observe(start_, u_, kNoBurst);
    while (result_.status == Status::ok && result_.saved.size() < times_.size()) {
      if (clock_of(times_[result_.saved.size()]) <= clock_) {
        save(u_);
      } else if (result_.steps++ == accuracy_.max_steps) {
        result_.status = Status::max_steps;
      } else if (result_.status = take_step(); result_.status == Status::ok) {
        observe(time_at(clock_), u_, kNoBurst);
      }
    }
    add_statistics();
    result_.elapsed = origin_ + clock_;
    if (branches_.has_touched()) result_.doubt = kernel::kSuspect;
    if (recorder_ != nullptr) recorder_->conclude(result_);
    return std::move(result_);
  }

  double time_at(double clock) const override { return start_ + (origin_ + clock); }
  StateVector state_at(double clock) const override { return derivative_at(clock, 0); }

  // By Taylor's series of the interpolant around the middle.
  Box box_over(double from, double to) const override {
    const double radius = (to - from) / 2;
    Box box;
    for (const double value : state_at(from + radius)) box.push_back({value, value});
    int order = 0;
    CVodeGetLastOrder(cvode_.solver, &order);
    double factor = 1;
    for (int k = 1; k <= order; ++k) {
      factor *= radius / k;
      const StateVector derivative = derivative_at(from + radius, k);
      for (std::size_t i = 0; i < box.size(); ++i) {
        const double term = factor * std::abs(derivative[i]);
        box[i] = {box[i].low - term, box[i].high + term};
      }
    }
    return box;
  }

 private:
  static int slope(sunrealtype clock, N_Vector u, N_Vector out, void* data) {
    auto& self = *static_cast<CvodeRun*>(data);
    double* k = N_VGetArrayPointer(out);
    if (!self.system_.slope(self.time_at(clock), N_VGetArrayPointer(u), k))
      self.left_branches_ = true;
    const bool is_finite =
        std::all_of(k, k + self.u_.size(), [](double x) { return std::isfinite(x); });
    self.met_nonfinite_ = self.met_nonfinite_ || !is_finite;
    return is_finite ? 0 : 1;  // 1 asks for a shorter step
  }

  static int jacobian(sunrealtype clock, N_Vector u, N_Vector /*slope*/, SUNMatrix out, void* data,
                      N_Vector /*scratch*/, N_Vector /*scratch*/, N_Vector /*scratch*/) {
    auto& self = *static_cast<CvodeRun*>(data);
    self.system_.jacobian(self.time_at(clock), N_VGetArrayPointer(u), SUNDenseMatrix_Data(out));
    return 0;
  }

  static int jacobian_times(N_Vector direction, N_Vector out, sunrealtype clock, N_Vector u,
                            N_Vector /*slope*/, void* data, N_Vector /*scratch*/) {
    auto& self = *static_cast<CvodeRun*>(data);
    self.system_.jacobian_times(self.time_at(clock), N_VGetArrayPointer(u),
                                N_VGetArrayPointer(direction), N_VGetArrayPointer(out));
    return 0;
  }

  static int weights(N_Vector u, N_Vector out, void* data) {
    const auto& self = *static_cast<const CvodeRun*>(data);
    const StateVector units = self.units_at({N_VGetArrayPointer(u), self.u_.size()});
    for (std::size_t i = 0; i < units.size(); ++i)
      N_VGetArrayPointer(out)[i] = 1 / std::min(units[i], self.unit_beside_rest(i));
    return 0;
  }

  StateVector units_at(std::span<const double> u) const {
    StateVector units = accuracy_.atol;
    for (std::size_t i = 0; i < u.size(); ++i) units[i] += accuracy_.rtol * std::abs(u[i]);
    for (std::size_t i = 0; accuracy_.reach != nullptr && i < u.size(); ++i) {
      const double least = limits::kLeastRtol * std::abs(u[i]) + kLeastAtol;
      units[i] = std::min(units[i], std::max(accuracy_.rtol * (*accuracy_.reach)[i], least));
    }
    return units;
  }

  // Beside an unstable rest state, all that counts is the distance from it.
  double unit_beside_rest(std::size_t i) const {
    if (accuracy_.watches_rest.empty() || !accuracy_.watches_rest[i]) return kInfinity;
    return 1e-7 * farthest_[i] + 1e-13 * std::abs(initial_[i]);
  }

  void note_distance() {
    for (std::size_t i = 0; i < u_.size(); ++i)
      farthest_[i] = std::max(farthest_[i], std::abs(u_[i] - initial_[i]));
  }

  double clock_of(double t) const { return (t - start_) - origin_; }

  StateVector derivative_at(double clock, int order) const {
    CVodeGetDky(cvode_.solver, clock, order, cvode_.state);
    const double* values = N_VGetArrayPointer(cvode_.state);
    return {values, values + u_.size()};
  }

  void save(const StateVector& u) {
    result_.saved.push_back(u);
    if (recorder_ != nullptr) recorder_->stop(u);
  }

  void add_statistics() {
    long rejections = 0;
    long evaluations = 0;
    CVodeGetNumErrTestFails(cvode_.solver, &rejections);
    CVodeGetNumRhsEvals(cvode_.solver, &evaluations);
    result_.rejections += static_cast<std::uint64_t>(rejections);
    result_.evaluations += static_cast<std::uint64_t>(evaluations);
  }

  // Away from a pole, as of z/t, the Jacobian falls by many orders in a few steps. With an old one
  // Newton's iteration would seem to converge, and leave the state where it was predicted.
  void keep_jacobian_fresh() const { CVodeSetJacEvalFrequency(cvode_.solver, 1); }

  // With a first step of 0, CVODE chooses its own.
  void restart(double first_step = 0) {
    add_statistics();
    origin_ += std::exchange(clock_, 0);
    std::copy(u_.begin(), u_.end(), N_VGetArrayPointer(cvode_.state));
    CVodeReInit(cvode_.solver, 0, cvode_.state);
    CVodeSetInitStep(cvode_.solver, first_step);
  }

  double slack() const {
    return system_.model().events.empty() ? 0 : instant_slack(start_, time_at(clock_));
  }

  // Changes branch and fires events; the stops there are saved after that.
  Status pass_instant(double t) {
    if (t == agenda_.next()) clock_ = clock_of(t);
    const Status status = agenda_.pass(t, u_, units_at(u_));
    if (status != Status::ok) result_.event = agenda_.last();
    if (!has_succeeded(status)) return status;
    if (accuracy_.on_break) accuracy_.on_break(u_);
    note_distance();
    lookout_.start(t, u_);
    restart();
    is_restarted_ = true;
    while (result_.saved.size() < times_.size() &&
           clock_of(times_[result_.saved.size()]) <= slack())
      save(u_);
    return status;
  }

  Status take_back(double length, Lookout::Verdict verdict) {
    ++result_.rejections;
    restart();
    limit_ = length / 4;
    limited_steps_ = kStepsUnderLimit;
    trouble_ =
        verdict == Lookout::Verdict::outside_domain ? Status::nonfinite : Status::step_underflow;
    return limit_ > 1e-20 * origin_ + 1e-300 ? Status::ok : trouble_;
  }

  double longest_step() {
    // A step of CVODE samples one time, and a step of a kernel's method five or six.
    const double longest = std::min(accuracy_.max_dt / 5, limited_steps_ > 0 ? limit_ : span_);
    // To shorten the next step costs less than to take it back.
    double next = 0;
    if (clock_ > 0) CVodeGetCurrentStep(cvode_.solver, &next);
    double quiet = next;
    while (!lookout_.is_quiet(time_at(clock_), time_at(clock_ + quiet))) quiet /= 2;
    return quiet < next ? std::min(quiet, longest) : longest;
  }

  // True if the clock has been set back to 0: after a leap from a singular start, or because the
  // steps of an upswing have become too short for it, and may yet reach a threshold.
  bool prepare_step() {
    if (std::exchange(is_restarted_, false) && system_.field().may_be_singular) {
      const std::optional<double> leap =
          leap_from_singularity(system_, time_at(clock_), u_, span_, units_at(u_));
      if (!leap) return false;
      clock_ += *leap;
      lookout_.start(time_at(clock_), u_);
      restart(*leap / 10);
      keep_jacobian_fresh();
      return true;
    }
    double next = 0;
    if (clock_ > 0) CVodeGetCurrentStep(cvode_.solver, &next);
    const bool has_thresholds = system_.field().switches.size() > system_.field().timed;
    if (!has_thresholds || !(next > 0 && next < kShortestOnClock * clock_)) return false;
    restart(next / 100);
    return true;
  }

  bool is_stalled() {
    long failures[2] = {};
    CVodeGetNumErrTestFails(cvode_.solver, &failures[0]);
    CVodeGetNumStepSolveFails(cvode_.solver, &failures[1]);
    return stall_.see(origin_ + clock_, result_.steps,
                      result_.rejections + static_cast<std::uint64_t>(failures[0] + failures[1]));
  }

  // Whether the interpolant's slope is so far from the equations' that the step has missed a flank.
  bool has_defect(double clock, const StateVector& u) {
    const StateVector slope = system_.slope_at(time_at(clock), u);
    const StateVector own = derivative_at(clock, 1);
    const StateVector units = units_at(u);
    for (std::size_t i = 0; i < u.size(); ++i) {
      if ((clock - clock_) * std::abs(slope[i] - own[i]) > kMostDefect * units[i]) return true;
    }
    return false;
  }

  Status take_step() {
    const double goal = std::min(times_.back(), agenda_.next());
    const double end = clock_of(goal);
    if (end - clock_ <= slack()) return pass_instant(goal);
    if (prepare_step()) return Status::ok;
    if (is_stalled()) return trouble_;
    CVodeSetStopTime(cvode_.solver, end);
    CVodeSetMaxStep(cvode_.solver, longest_step());
    met_nonfinite_ = left_branches_ = false;
    double reached = clock_;
    const int flag = CVode(cvode_.solver, end, cvode_.state, &reached, CV_ONE_STEP);
    steps_in_place_ = reached > clock_ ? 0 : steps_in_place_ + 1;
    if (flag < 0 || steps_in_place_ > kMostStepsInPlace)
      return met_nonfinite_ ? Status::nonfinite : Status::step_underflow;

    const std::optional<double> exit = branches_.find_exit(*this, clock_, reached, units_at(u_));
    reached = exit.value_or(reached);
    StateVector u = state_at(reached);
    if (!all_finite(u)) return Status::nonfinite;
    if ((exit && left_branches_ && has_defect(reached, u)) ||
        !lookout_.is_quiet(*this, clock_, reached))
      return take_back(reached - clock_, Lookout::Verdict::too_long);
    const Lookout::Verdict verdict = lookout_.judge(time_at(reached), u, units_at(u));
    if (verdict != Lookout::Verdict::good) return take_back(reached - clock_, verdict);

    if (recorder_ != nullptr) recorder_->follow(*this, clock_, reached);
    const bool lands =
        !system_.model().events.empty() && end - reached <= instant_slack(start_, goal);
    const bool is_instant = !system_.model().events.empty() && (lands || exit);
    const double saved_to =
        is_instant ? reached - instant_slack(start_, time_at(reached)) : reached;
    for (std::size_t i = result_.saved.size(); i < times_.size(); ++i) {
      if (clock_of(times_[i]) > saved_to) break;
      save(state_at(clock_of(times_[i])));
    }
    u_ = std::move(u);
    clock_ = reached;
    note_distance();
    limited_steps_ = std::max(limited_steps_ - 1, 0);
    if (accuracy_.adjust) accuracy_.adjust(time_at(clock_), u_, accuracy_.atol);
    return lands || exit ? pass_instant(lands ? goal : time_at(clock_)) : Status::ok;
  }

  System& system_;
  Recorder* recorder_;
  double start_;
  std::span<const double> times_;
  double span_;
  Accuracy accuracy_;
  StateVector initial_;
  StateVector u_;
  StateVector farthest_;  // from the initial value
  CvodeObjects cvode_;
  Branches branches_;
  Agenda agenda_;
  Lookout lookout_;
  Trajectory result_;
  double origin_ = 0;  // the time from the start to the last restart
  double clock_ = 0;
  double limit_ = 0;
  int limited_steps_ = 0;
  int steps_in_place_ = 0;
  bool met_nonfinite_ = false;
  bool left_branches_ = false;               // a held one was undefined somewhere in this step
  Status trouble_ = Status::step_underflow;  // for which a step was last taken back
  bool is_restarted_ = false;                // at an instant, with no step since
  Stall stall_;
};

}  // namespace

Trajectory solve_with_cvode(System& system, double start, std::span<const double> times,
                            Accuracy accuracy, const Observer& observe, Recorder* recorder) {
  return CvodeRun(system, start, times, std::move(accuracy), recorder).solve(observe);
}

}  // namespace macrostep
