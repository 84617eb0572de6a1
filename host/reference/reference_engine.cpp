#include "reference/reference_engine.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "model/limits.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kUsualBatch = 64;

class ReferenceEngine final : public Engine {
 public:
  explicit ReferenceEngine(const Job& job) : job_(job), reference_(job.problem, job.heartbeat) {}

  std::string kind() const override {
    return job_.problem.method.takes_tolerance() ? "reference (CVODE)" : "reference";
  }
  std::size_t batch_size() const override {
    return std::min(job_.batch != 0 ? job_.batch : kUsualBatch,
                    job_.members_within(std::size_t{16} << 20U));
  }
  std::size_t depth() const override { return 1; }
  void submit(const Members& members) override { batch_.reset(job_.problem, members); }

  Finished collect() override {
    const Problem& problem = job_.problem;
    const Members& members = batch_.members;
    members.fill(problem.ensemble, batch_.varied.data());
    std::fill(batch_.values.begin(), batch_.values.end(), std::numeric_limits<double>::quiet_NaN());
    for (std::size_t i = 0; i < members.count; ++i) {
      store(i, reference_.solve(members[i], {problem.method.max_steps}));
    }
    return batch_.finished(problem, job_.precision);
  }

 private:
  void store(std::size_t i, Trajectory trajectory) {
    const std::size_t count = batch_.members.count;
    const auto rounded = [&](double x) {
      return job_.precision == Precision::f32 ? static_cast<float>(x) : x;
    };
    std::size_t rows = trajectory.results.size();
    for (std::size_t time = trajectory.saved.size(); time-- > 0;) {
      const StateVector& u = trajectory.saved[time];
      if (std::all_of(u.begin(), u.end(), [&](double x) { return std::isfinite(rounded(x)); }))
        continue;
      trajectory.status = Status::nonfinite;
      rows = time * job_.problem.schema.timed();
    }
    for (std::size_t row = 0; row < rows; ++row)
      batch_.values[row * count + i] = rounded(trajectory.results[row]);
    batch_.status[i] = static_cast<unsigned char>(trajectory.status);
    batch_.work[kernel::kSteps * count + i] = trajectory.steps;
    batch_.work[kernel::kRejections * count + i] = trajectory.rejections;
    batch_.work[kernel::kEvaluations * count + i] = trajectory.evaluations;
    batch_.work[kernel::kDoubt * count + i] = trajectory.doubt;
    batch_.work[kernel::kElapsed * count + i] = std::bit_cast<std::uint64_t>(trajectory.elapsed);
  }

  Job job_;
  Reference reference_;
  BatchBuffer batch_;
};

}  // namespace

Reference::Reference(const Problem& problem, Heartbeat heartbeat)
    : problem_(problem), heartbeat_(std::move(heartbeat)) {
  if (problem.method.takes_tolerance()) {
    system_.emplace(problem.model);
  } else {
    fixed_.emplace(problem);
  }
  recorder_.emplace(problem, fixed_ ? fixed_->system() : system_.value());
  if (system_) solver_.emplace(*system_, *recorder_, problem.start);
}

Trajectory Reference::solve(std::uint64_t member, const Request& request) {
  const std::vector<double> varied = problem_.ensemble.member(member);
  unsigned calls = 0;
  const Observer pulse = [&](double t, const StateVector& u, int micro_step) {
    if (micro_step == kNoBurst || calls++ % 256 == 0) heartbeat_();
    if (request.observe) request.observe(t, u, micro_step);
  };
  Recorder& recorder = recorder_.value();
  recorder.set_member(varied);
  if (fixed_) {
    fixed_->set_member(varied, request.nudge);
    return fixed_->solve(member, problem_.stops(), pulse, &recorder);
  }
  const Method& method = problem_.method;
  // Two solves at different tolerances must not turn into one, which would agree with itself.
  const double tightest = std::clamp(method.rtol / 10, limits::kLeastRtol, kTightestRtol);
  Accuracy accuracy{std::max(method.rtol * request.tightening, tightest), method.atol,
                    request.max_steps, method.max_dt};
  for (double& atol : accuracy.atol) atol *= request.follows_scale ? 0 : request.tightening;
  return solver_.value().solve(varied, problem_.stops(), accuracy, pulse);
}

std::unique_ptr<Engine> make_reference_engine(const Job& job) {
  return std::make_unique<ReferenceEngine>(job);
}

}  // namespace macrostep
