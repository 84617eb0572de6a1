#include "run/pipeline.hpp"

#include <fmt/format.h>

namespace macrostep {
namespace {

constexpr std::size_t kMostTasksAhead = 1024;
constexpr std::size_t kBytesReadAtOnce = std::size_t{16} << 20U;

Provenance provenance_at(const std::filesystem::path& store) {
  if (auto found = read_provenance(store)) return *std::move(found);
  throw RunError(fmt::format("cannot read {}; it must be on a file system that all nodes share",
                             store.string()));
}

}  // namespace

StoreAccess::StoreAccess(const std::filesystem::path& store, const Job& job, Reuse reuse)
    : reuse(reuse),
      layout(job.problem, provenance_at(store)),
      reader(store, job, layout),
      writer(store, job, layout) {}

Pipeline::Pipeline(const Job& job, Backend backend, Engine& engine, Refit refit, Shards shards,
                   StoreAccess* store)
    : job_(job),
      engine_(&engine),
      refit_(std::move(refit)),
      ladder_(job, backend),
      shards_(shards),
      store_(store),
      planned_(shards.rank * shards.size) {}

std::uint64_t Pipeline::end_of_shard(std::uint64_t member) const {
  return std::min(member - member % shards_.size + shards_.size, job_.problem.ensemble.size());
}

// A part of a stored segment, or else a batch that ends before the next one and within the shard.
Pipeline::Task Pipeline::plan() {
  const std::uint64_t first = planned_;
  const bool resumes = store_ != nullptr && store_->reuse != StoreAccess::Reuse::nothing;
  const bool is_stored = resumes && store_->reader.has(first);
  const std::uint64_t most =
      is_stored ? job_.members_within(kBytesReadAtOnce) : engine_->batch_size();
  std::uint64_t end = std::min(first + most, end_of_shard(first));
  for (std::uint64_t next = first;
       resumes && (next = store_->layout.segment_of(next).end()) < end;) {
    if (is_stored || store_->reader.has(next)) end = next;
  }
  planned_ = end == end_of_shard(first) ? end + (shards_.ranks - 1) * shards_.size : end;
  return {{first, end - first}, is_stored};
}

// The oldest, with the engine set to work on those after it.
Pipeline::Task Pipeline::take_task() {
  while (planned_ < job_.problem.ensemble.size() && submitted_ < engine_->depth() &&
         tasks_.size() < kMostTasksAhead) {
    const Task& task = tasks_.emplace_back(plan());
    if (task.is_stored) continue;
    engine_->submit(task.members);
    ++submitted_;
  }

  const Task task = tasks_.front();
  tasks_.pop_front();
  if (!task.is_stored) --submitted_;
  return task;
}

Pipeline::Delivery Pipeline::next() {
  const auto [members, is_stored] = take_task();
  if (is_stored) store_->reader.read(members, store_->reuse == StoreAccess::Reuse::values, stored_);
  Finished finished =
      is_stored ? stored_.finished(job_.problem, job_.precision) : engine_->collect();
  if (finished.tally.marked > 0 && finished.doubts == nullptr) {
    // A GPU that only summarises keeps no room on the host for values, which are needed after all.
    engine_ = &refit_();
    planned_ = members.first;
    tasks_.clear();
    submitted_ = 0;
    return next();
  }
  if (finished.tally.marked > 0) finished = ladder_.settle(finished);
  if (store_ != nullptr && !is_stored) store_->writer.write(finished.batch);
  if (store_ != nullptr && members.end() == end_of_shard(members.first)) store_->writer.settle();
  return {finished, is_stored};
}

}  // namespace macrostep
