#include "run/rerun.hpp"

#include <algorithm>
#include <cmath>

#include "run/backends.hpp"

namespace macrostep {
namespace {

// The run's own batches have most of the memory already.
constexpr std::size_t kRerunBatchBytes = std::size_t{32} << 20U;
// Fewer would leave the lanes of a CPU idle.
constexpr std::size_t kFewestInRerunBatch = 16;

}  // namespace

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
  Job own{.problem = problem_,
          .scheme = job.scheme,
          .precision = precision,
          .threads = job.threads,
          .device = job.device,
          .heartbeat = job.heartbeat,
          .lu_plan = job.lu_plan,
          .begins_explicitly = job.begins_explicitly,
          .compile = job.compile};
  own.batch = std::min(own.members_within(kRerunBatchBytes), job.batch != 0 ? job.batch : SIZE_MAX);
  engine_ = make_engine(own, backend);
}

void Rerun::solve(std::span<const std::uint64_t> members,
                  const std::function<void(std::size_t, Trajectory)>& take) {
  const std::size_t depth = engine_->depth();
  const std::size_t size = std::min(
      std::max((members.size() + depth - 1) / depth, kFewestInRerunBatch), engine_->batch_size());
  for (std::size_t submitted = 0, done = 0; done < members.size();) {
    for (; submitted < members.size() && submitted < done + depth * size; submitted += size)
      engine_->submit(
          Members(members.subspan(submitted, std::min(size, members.size() - submitted))));
    const Finished finished = engine_->collect();
    for (std::size_t i = 0; i < finished.batch.count; ++i) take(done++, unpack(finished, i));
  }
}

Trajectory Rerun::solve(std::uint64_t member) {
  engine_->submit({member, 1});
  return unpack(engine_->collect(), 0);
}

Trajectory Rerun::unpack(const Finished& finished, std::size_t i) const {
  const Batch& batch = finished.batch;
  const std::vector<Quantity>& kept = problem_.model.kept;
  Trajectory result{.status = batch.status(i),
                    .doubt = finished.tally.marked > 0 ? finished.doubts[i] : 0};
  for (std::size_t time = 0; time < problem_.times.size(); ++time) {
    StateVector u(problem_.model.size());
    for (std::size_t k = 0; k < kept.size(); ++k) {
      if (const auto state = kept[k].state) u[*state] = batch.value(i, time, k);
    }
    if (!all_finite(u)) break;
    result.saved.push_back(std::move(u));
    for (std::size_t k = 0; k < schema_.timed(); ++k)
      result.results.push_back(batch.value(i, time, k));
  }
  if (!has_succeeded(result.status)) return result;
  result.results.resize(schema_.timed_rows(), NAN);
  for (std::size_t k = 0; k < problem_.model.features.size(); ++k)
    result.results.push_back(batch.feature(i, k));
  return result;
}

}  // namespace macrostep
