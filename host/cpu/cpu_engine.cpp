#include "cpu/cpu_engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

#include "cpu/cpu_kernel.hpp"
#include "engine/hand_over.hpp"
#include "util/thread.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kUsualBatch = 8192;
// A batch's results should stay in a core's cache, but lanes idle at the end of every batch.
constexpr std::size_t kCachedBatchBytes = std::size_t{1} << 20U;
constexpr std::size_t kFewPacks = 31;
constexpr std::size_t kUsualBatchBytes = std::size_t{16} << 20U;
constexpr std::size_t kLargestBatchBytes = std::size_t{256} << 20U;
constexpr std::size_t kAllBatchesBytes = std::size_t{1} << 30U;
// Enough that a slow batch at the head of the queue leaves no thread idle.
constexpr std::size_t kBatchesPerThread = 3;

// Worker threads make and integrate whole batches, so the caller's thread is free for the sinks.
// That thread also compiles a second kernel, once a batch waits for it.
class CpuEngine final : public Engine {
 public:
  CpuEngine(const Job& job, Compiler compiler)
      : job_(job),
        compiler_(std::move(compiler)),
        level_(chosen_simd_level()),
        hand_over_(job),
        kernels_(hand_over_.passes().size()) {
    const std::size_t pass = hand_over_.first_needed();
    load(pass);
    batch_size_ = choose_batch_size(kernels_[pass]->lanes());
    slots_.resize(std::clamp<std::size_t>(job.members_within(kAllBatchesBytes) / batch_size_, 2,
                                          kBatchesPerThread * job.threads));
  }

  ~CpuEngine() override {
    {
      const std::lock_guard lock(mutex_);
      std::atomic_ref(stop_).store(1);
    }
    work_.notify_all();
    workers_.clear();
  }

  std::string kind() const override { return "cpu " + level_.name; }
  std::string description() const override {
    return fmt::format("cpu ({}, {} thread{})", level_.name, job_.threads,
                       job_.threads == 1 ? "" : "s");
  }
  std::size_t batch_size() const override { return batch_size_; }
  std::size_t depth() const override { return slots_.size(); }

  void submit(const Members& members) override {
    Slot& slot = slots_[submitted_ % slots_.size()];
    slot.batch.reset(job_.problem, members);
    slot.pass = 0;
    slot.is_done = false;
    ++submitted_;
    enqueue(slot);
  }

  Finished collect() override {
    Slot& slot = slots_[collected_++ % slots_.size()];
    for (;; job_.heartbeat()) {
      std::unique_lock lock(mutex_);
      done_.wait_for(lock, std::chrono::milliseconds(25),
                     [&] { return slot.is_done || !parked_.empty(); });
      if (slot.is_done) break;
      const std::vector<Slot*> parked = std::exchange(parked_, {});
      lock.unlock();
      for (Slot* waiting : parked) {
        if (!kernels_[waiting->pass]) load(waiting->pass);
        enqueue(*waiting);
      }
    }
    Finished finished = slot.batch.finished(job_.problem, job_.precision);
    finished.tally.stiff = job_.begins_explicitly ? slot.chosen.count : 0;
    return finished;
  }

 private:
  struct Slot {
    BatchBuffer batch;
    std::size_t pass = 0;
    Choice chosen;            ///< by that pass
    bool was_parked = false;  ///< in that pass, and so has its members
    bool is_done = false;
  };

  std::size_t choose_batch_size(std::size_t lanes) const {
    // A thread's share of the memory, but a whole pack if that is of a usual size.
    const std::size_t share =
        std::max(job_.members_within(kAllBatchesBytes / kBatchesPerThread / job_.threads),
                 std::min(lanes, job_.members_within(kUsualBatchBytes)));
    if (job_.batch != 0)
      return std::min({job_.batch, share, job_.members_within(kLargestBatchBytes)});
    const std::size_t cached = std::max(job_.members_within(kCachedBatchBytes), kFewPacks * lanes);
    const std::size_t per_batch = job_.problem.ensemble.size() / (8 * job_.threads) + lanes;
    const std::size_t most =
        std::min({per_batch, cached, kUsualBatch, share, job_.members_within(kUsualBatchBytes)});
    // An odd number of packs, or the rows of a member's results would share a few cache sets.
    return most < lanes ? most : ((most / lanes - 1) | 1U) * lanes;
  }

  void load(std::size_t pass) {
    auto kernel = std::make_unique<const CpuKernel>(hand_over_.passes()[pass], compiler_, level_);
    const std::lock_guard lock(mutex_);
    // Workers whose stack is too small for it leave, and `enqueue` starts others.
    if (kernel->stack_bytes() > stack_bytes_) {
      stack_bytes_ = kernel->stack_bytes();
      staying_ = 0;
      work_.notify_all();
    }
    kernels_[pass] = std::move(kernel);
  }

  void enqueue(Slot& slot) {
    const std::lock_guard lock(mutex_);
    queue_.push_back(&slot);
    for (; staying_ < std::min(job_.threads, submitted_); ++staying_)
      workers_.emplace_back(stack_bytes_, [this, bytes = stack_bytes_] { work(bytes); });
    work_.notify_one();
  }

  void work(std::size_t stack_bytes) {
    std::unique_lock lock(mutex_);
    const auto leaves = [&] { return stop_ != 0 || stack_bytes < stack_bytes_; };
    for (;;) {
      work_.wait(lock, [&] { return leaves() || !queue_.empty(); });
      if (leaves()) return;
      Slot& slot = *queue_.front();
      queue_.pop_front();
      const CpuKernel* kernel = kernels_[slot.pass].get();
      lock.unlock();
      const bool has_passed = do_pass(slot, kernel);
      lock.lock();
      if (!has_passed) {
        parked_.push_back(&slot);
      } else if (++slot.pass < kernels_.size()) {
        queue_.push_front(&slot);
        if (leaves()) work_.notify_all();
        continue;
      }
      slot.is_done = has_passed;
      done_.notify_one();
    }
  }

  // False if there are members for a kernel that is not there yet.
  bool do_pass(Slot& slot, const CpuKernel* kernel) const {
    BatchBuffer& batch = slot.batch;
    const std::size_t count = batch.members.count;
    if (!slot.was_parked && slot.pass == 0) {
      batch.members.fill(job_.problem.ensemble, batch.varied.data());
      slot.chosen = hand_over_.choose_first(count, batch.varied.data());
    } else if (!slot.was_parked) {
      slot.chosen = HandOver::choose_second(count, batch.status.data());
    }
    if (slot.chosen.count == 0) return true;
    slot.was_parked = kernel == nullptr;
    if (kernel != nullptr) kernel->integrate(batch, slot.chosen.members, &stop_);
    return kernel != nullptr;
  }

  Job job_;
  Compiler compiler_;
  const SimdLevel& level_;
  HandOver hand_over_;
  std::vector<std::unique_ptr<const CpuKernel>> kernels_;  ///< by pass
  std::size_t batch_size_ = 0;
  std::vector<Slot> slots_;
  std::deque<Slot*> queue_;
  std::vector<Slot*> parked_;
  std::deque<Thread> workers_;
  std::size_t staying_ = 0;  ///< workers with a stack of `stack_bytes_`
  std::size_t stack_bytes_ = 0;
  std::mutex mutex_;
  std::condition_variable work_;
  std::condition_variable done_;
  std::size_t submitted_ = 0;
  std::size_t collected_ = 0;
  int stop_ = 0;  ///< kernels read this without the lock
};

}  // namespace

std::unique_ptr<Engine> make_cpu_engine(const Job& job, const Compiler& compiler) {
  return std::make_unique<CpuEngine>(job, compiler);
}

}  // namespace macrostep
