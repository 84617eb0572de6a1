#include "cpu/cpu_engine.hpp"

#include <fmt/core.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>

#include "cpu/cpu_kernel.hpp"

namespace macrostep {
namespace {

constexpr std::size_t kUsualBatch = 8192;
constexpr std::size_t kUsualBatchBytes = std::size_t{16} << 20U;
constexpr std::size_t kLargestBatchBytes = std::size_t{256} << 20U;
// Enough that a slow batch at the head of the queue leaves no thread idle.
constexpr std::size_t kBatchesPerThread = 3;

// Worker threads make and integrate whole batches, so the caller's thread is free for the sinks.
class CpuEngine final : public Engine {
 public:
  CpuEngine(const Job& job, const Compiler& compiler)
      : job_(job),
        level_(chosen_simd_level()),
        kernel_(job, compiler, level_),
        batch_size_(choose_batch_size()),
        slots_(kBatchesPerThread * job.threads) {}

  ~CpuEngine() override {
    {
      const std::lock_guard lock(mutex_);
      std::atomic_ref(stop_).store(1);
    }
    work_.notify_all();
    for (const pthread_t worker : workers_) pthread_join(worker, nullptr);
  }

  std::string kind() const override { return "cpu " + level_.name; }
  std::string description() const override {
    return fmt::format("cpu ({}, {} thread{})", level_.name, job_.threads,
                       job_.threads == 1 ? "" : "s");
  }
  std::size_t batch_size() const override { return batch_size_; }
  std::size_t depth() const override { return slots_.size(); }

  void submit(MemberRange members) override {
    Slot& slot = slots_[submitted_ % slots_.size()];
    slot.batch.reset(job_.problem, members);
    if (workers_.size() < job_.threads) start_worker();
    const std::lock_guard lock(mutex_);
    slot.is_done = false;
    ++submitted_;
    work_.notify_one();
  }

  Finished collect() override {
    const Slot& slot = slots_[collected_++ % slots_.size()];
    for (;; job_.heartbeat()) {
      std::unique_lock lock(mutex_);
      if (done_.wait_for(lock, std::chrono::milliseconds(25), [&] { return slot.is_done; })) break;
    }
    return slot.batch.finished(job_.problem, job_.precision);
  }

 private:
  struct Slot {
    BatchBuffer batch;
    bool is_done = false;
  };

  std::size_t choose_batch_size() const {
    if (job_.batch != 0) return std::min(job_.batch, job_.members_within(kLargestBatchBytes));
    const std::size_t lanes = kernel_.lanes();
    const std::size_t per_batch = job_.problem.ensemble.size() / (8 * job_.threads) + 1;
    const std::size_t packs = (std::min(per_batch, kUsualBatch) + lanes - 1) / lanes;
    const std::size_t fitting = job_.members_within(kUsualBatchBytes);
    return std::min(packs * lanes, fitting < lanes ? fitting : fitting / lanes * lanes);
  }

  // A POSIX thread, because a large model needs a larger stack than std::thread can ask for.
  void start_worker() {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, kernel_.stack_bytes());
    const auto main = [](void* engine) -> void* {
      static_cast<CpuEngine*>(engine)->work();
      return nullptr;
    };
    pthread_t worker{};
    const int failure = pthread_create(&worker, &attributes, main, this);
    pthread_attr_destroy(&attributes);
    if (failure != 0)
      throw RunError("cannot start a thread: " + std::generic_category().message(failure));
    workers_.push_back(worker);
  }

  void work() {
    std::unique_lock lock(mutex_);
    for (;;) {
      work_.wait(lock, [&] { return stop_ != 0 || started_ < submitted_; });
      if (stop_ != 0) return;
      Slot& slot = slots_[started_++ % slots_.size()];
      lock.unlock();
      BatchBuffer& batch = slot.batch;
      job_.problem.ensemble.fill(batch.members.first, batch.members.count, batch.varied.data());
      kernel_.integrate(batch, &stop_);
      lock.lock();
      slot.is_done = true;
      done_.notify_one();
    }
  }

  Job job_;
  const SimdLevel& level_;
  CpuKernel kernel_;
  std::size_t batch_size_;
  std::vector<Slot> slots_;
  std::vector<pthread_t> workers_;
  std::mutex mutex_;
  std::condition_variable work_;
  std::condition_variable done_;
  std::uint64_t submitted_ = 0;
  std::uint64_t started_ = 0;
  std::uint64_t collected_ = 0;
  int stop_ = 0;  ///< kernels read this without the lock
};

}  // namespace

std::unique_ptr<Engine> make_cpu_engine(const Job& job, const Compiler& compiler) {
  return std::make_unique<CpuEngine>(job, compiler);
}

}  // namespace macrostep
