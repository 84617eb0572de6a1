#include "run/pipeline.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kMostTasksAhead = 4096;

}  // namespace

Pipeline::Pipeline(const Job& job, Engine& engine, Shards shards, ZarrChunks* store, Reuse reuse)
    : job_(job),
      engine_(engine),
      layout_(job.problem),
      shards_(shards),
      store_(store),
      reuse_(reuse),
      planned_(shards.rank * shards.size) {}

bool Pipeline::is_stored(std::uint64_t member) const {
  return reuse_ != Reuse::nothing && member % layout_.chunk == 0 && store_->has(member);
}

// A stored chunk, or else a batch that ends before the next stored chunk and within the shard.
Pipeline::Task Pipeline::plan() {
  const std::uint64_t first = planned_;
  const std::uint64_t shard_end = first - first % shards_.size + shards_.size;
  Task task{layout_.chunk_at(first), is_stored(first)};
  if (!task.is_stored) {
    std::uint64_t end = std::min({first + engine_.batch_size(), shard_end, layout_.members});
    for (std::uint64_t chunk = first - first % layout_.chunk + layout_.chunk; chunk < end;
         chunk += layout_.chunk) {
      if (is_stored(chunk)) end = chunk;
    }
    task.members.count = end - first;
  }
  planned_ = task.members.end();
  if (planned_ == shard_end) planned_ += (shards_.ranks - 1) * shards_.size;
  return task;
}

Pipeline::Delivery Pipeline::next() {
  while (planned_ < layout_.members && submitted_ < engine_.depth() &&
         tasks_.size() < kMostTasksAhead) {
    const Task& task = tasks_.emplace_back(plan());
    if (task.is_stored) continue;
    engine_.submit(task.members);
    ++submitted_;
  }

  const Task task = tasks_.front();
  tasks_.pop_front();
  if (task.is_stored) {
    store_->read(task.members.first, reuse_ == Reuse::values, stored_);
    return {stored_.finished(job_.problem, job_.precision), true};
  }
  --submitted_;
  const Finished finished = engine_.collect();
  if (store_ != nullptr) store_->write(finished.batch);
  return {finished, false};
}

}  // namespace macrostep
