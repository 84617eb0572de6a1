#include "run/rerun.hpp"

#include <cmath>

#include "run/backends.hpp"

namespace macrostep {

Trajectory trajectory_of(const Batch& batch, std::size_t i, std::size_t times) {
  Trajectory member{.status = batch.status(i)};
  for (std::size_t time = 0; time < times; ++time) {
    if (member.status != Status::ok && std::isnan(batch.value(i, time, 0))) break;
    StateVector& u = member.saved.emplace_back(batch.states);
    for (std::size_t state = 0; state < u.size(); ++state) u[state] = batch.value(i, time, state);
  }
  return member;
}

Rerun::Rerun(const Job& job, Backend backend, const Method& method, Precision precision)
    : problem_(job.problem) {
  problem_.method = method;
  engine_ = make_engine({.problem = problem_,
                         .scheme = job.scheme,
                         .precision = precision,
                         .batch = 1,
                         .device = job.device,
                         .heartbeat = job.heartbeat,
                         .lu_plan = job.lu_plan},
                        backend);
}

Trajectory Rerun::solve(std::uint64_t member) {
  engine_->submit({member, 1});
  return trajectory_of(engine_->collect().batch, 0, problem_.times.size());
}

}  // namespace macrostep
