#include "run/rerun.hpp"

#include <cmath>

#include "run/backends.hpp"

namespace macrostep {

Trajectory trajectory_of(const Batch& batch, std::size_t i, const Schema& schema) {
  Trajectory member{.status = batch.status(i)};
  std::vector<double>& results = member.results;
  for (std::size_t row = 0; row < schema.rows(); ++row) results.push_back(value_in(batch, row, i));
  while (!has_succeeded(member.status) && !results.empty() && std::isnan(results.back()))
    results.pop_back();
  return member;
}

Rerun::Rerun(const Job& job, Backend backend, const Method& method, Precision precision)
    : schema_(job.problem.schema), problem_(job.problem) {
  problem_.method = method;
  Model& model = problem_.model;
  std::vector<bool> is_kept(model.size());
  for (const Quantity& kept : model.kept) {
    if (kept.state) is_kept[*kept.state] = true;
  }
  for (std::size_t i = 0; i < model.size(); ++i) {
    if (!is_kept[i]) model.kept.push_back({model.states[i], 0, i});
  }
  problem_.schema = {model, problem_.times.size()};
  engine_ = make_engine({.problem = problem_,
                         .scheme = job.scheme,
                         .precision = precision,
                         .batch = 1,
                         .device = job.device,
                         .heartbeat = job.heartbeat,
                         .lu_plan = job.lu_plan,
                         .begins_explicitly = job.begins_explicitly,
                         .compile = job.compile},
                        backend);
}

Trajectory Rerun::solve(std::uint64_t member) {
  engine_->submit({member, 1});
  const Batch batch = engine_->collect().batch;
  const std::vector<Quantity>& kept = problem_.model.kept;
  Trajectory result{.status = batch.status(0)};
  for (std::size_t time = 0; time < problem_.times.size(); ++time) {
    StateVector u(problem_.model.size());
    for (std::size_t k = 0; k < kept.size(); ++k) {
      if (const auto state = kept[k].state) u[*state] = batch.value(0, time, k);
    }
    if (!all_finite(u)) break;
    result.saved.push_back(std::move(u));
    for (std::size_t k = 0; k < schema_.timed(); ++k)
      result.results.push_back(batch.value(0, time, k));
  }
  if (!has_succeeded(result.status)) return result;
  result.results.resize(schema_.timed_rows(), NAN);
  for (std::size_t k = 0; k < problem_.model.features.size(); ++k)
    result.results.push_back(batch.feature(0, k));
  return result;
}

}  // namespace macrostep
