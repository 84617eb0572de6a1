#include "cuda/cuda_engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <thread>

#include "cuda/batch_memory.hpp"
#include "cuda/device_kernel.hpp"
#include "engine/hand_over.hpp"
#include "util/parallel.hpp"

namespace macrostep::cuda {
namespace {

constexpr std::size_t kSlots = 2;  // one computes while the host empties and fills the other
constexpr std::size_t kHostBytesPerSlot = std::size_t{256} << 20U;
constexpr std::size_t kMembersPerMultiprocessor = 8192;  // a few waves, to even out their ends

// A batch under way. It moves to its next stage whenever its stream is idle.
struct Slot : BatchMemory {
  enum class Stage { idle, integrating, fetching_statuses, fetching_results };
  using BatchMemory::BatchMemory;

  Stage stage = Stage::idle;
  MemberRange members;
  std::size_t pass = 0;
  std::size_t taken = 0;  // members, by that pass
  Tally tally;
};

std::deque<DeviceKernel> kernels_of(const HandOver& hand_over, const Device& device,
                                    Toolchain toolchain) {
  std::deque<DeviceKernel> kernels;
  for (const Job& pass : hand_over.passes()) kernels.emplace_back(pass, device, toolchain);
  return kernels;
}

class CudaEngine final : public Engine {
 public:
  CudaEngine(const Job& job, Summarizer summarize)
      : job_(job),
        device_(Device::at(job.device)),
        context_(device_),
        toolchain_(Toolchain::of(device_)),
        hand_over_(job),
        kernels_(kernels_of(hand_over_, device_, toolchain_)),
        summarize_(job.summary_block != 0 && works(summarize) ? summarize : nullptr),
        sizes_(member_sizes()) {
    kernels_[hand_over_.first_needed()].load();
    allocate();
  }

  std::string kind() const override { return "cuda " + toolchain_.target.name(); }
  std::string description() const override {
    return fmt::format("cuda (device {}, {})", device_.index, device_.name);
  }
  std::size_t batch_size() const override { return capacity_; }
  std::size_t depth() const override { return kSlots; }

  void submit(const Members& members) override {
    advance_all();
    Slot& slot = slots_[submitted_++ % kSlots];
    slot.members = {members.first, members.count};
    auto* varied = slot.varied.host<double>();
    members.fill(job_.problem.ensemble, varied, job_.threads);
    slot.varied.upload(sizes_.varied * members.count, slot.stream);
    const Choice first = hand_over_.choose_first(members.count, varied, job_.threads);
    if (first.count == 0) return begin_pass(slot, 1, {members.count});
    if (first.count < members.count) slot.status.device().clear(members.count, slot.stream);
    begin_pass(slot, 0, first);
  }

  Finished collect() override {
    Slot& slot = slots_[collected_++ % kSlots];
    for (int polls = 0; slot.stage != Slot::Stage::idle; job_.heartbeat()) {
      polls = advance_all() ? 0 : polls + 1;
      if (polls > 100) std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
    return {batch_over(job_.problem, slot.members, job_.precision, slot.varied.host<double>(),
                       values_of(slot), slot.status.host<unsigned char>()),
            slot.tally,
            {slot.blocks.host<Moments>(), sizes_.moments(slot.members.count)},
            static_cast<const unsigned long long*>(slot.doubts.get())};
  }

 private:
  MemberSizes member_sizes() const {
    const DeviceSource& first = kernels_.front().source();
    const DeviceSource& last = kernels_.back().source();
    const std::size_t rows = job_.problem.schema.rows();
    return {.varied = job_.problem.ensemble.names().size() * sizeof(double),
            .values = rows * scalar_bytes(job_.precision),
            .chosen = job_.begins_explicitly ? sizeof(unsigned) : 0,
            .checkpoint = std::max(first.checkpoint_bytes, last.checkpoint_bytes),
            .workspace = std::max(first.workspace_bytes, last.workspace_bytes),
            .widened = job_.precision == Precision::f32 ? rows * sizeof(double) : 0,
            .rows = rows,
            .block = summarize_ != nullptr ? job_.summary_block : 0,
            .downloads_values =
                job_.wants_values || (job_.summary_block != 0 && summarize_ == nullptr)};
  }

  // The CUDA runtime can be refused by a driver that takes our own kernel, so it gets a trial.
  bool works(Summarizer summarize) const {
    if (summarize == nullptr) return false;
    constexpr std::size_t kBytes = 2 * sizeof(Moments);
    const DeviceMemory memory(kBytes);
    const Stream stream;
    memory.clear(kBytes, stream);
    stream.synchronize();
    try {
      summarize({1, 1, 1, true, memory.as<double>(), memory.as<unsigned char>(),
                 memory.as<Moments>() + 1, stream.get()});
      return true;
    } catch (const std::exception& error) {
      job_.warn(fmt::format(
          "the summary is computed on the host, since the CUDA runtime does not work here: {}",
          error.what()));
      return false;
    }
  }

  std::size_t wanted_capacity() const {
    const std::size_t free = free_memory();
    std::size_t to_come = 0;
    std::size_t wanted =
        job_.batch != 0 ? job_.batch : device_.multiprocessors * kMembersPerMultiprocessor;
    for (const DeviceKernel& kernel : kernels_) {
      to_come = std::max(to_come, kernel.memory_to_come());
      wanted = std::min(wanted, kernel.most_members());
    }
    if (to_come > free) does_not_fit();
    // A quarter is left for other programs.
    return std::min({wanted, (free - to_come) / 4 * 3 / kSlots / sizes_.on_device(),
                     kHostBytesPerSlot / sizes_.on_host(), job_.problem.ensemble.size()});
  }

  [[noreturn]] void does_not_fit() const {
    throw RunError(
        fmt::format("the model does not fit on the GPU: it is out of memory with {} MiB free, and "
                    "{} KiB for each member; use --backend cpu",
                    free_memory() >> 20U, sizes_.on_device() / 1024 + 1));
  }

  void allocate() {
    std::size_t wanted = wanted_capacity();
    // Batches that are summarised on the device hold whole blocks.
    if (sizes_.block > wanted && wanted < job_.problem.ensemble.size() && wanted != job_.batch) {
      summarize_ = nullptr;
      sizes_ = member_sizes();
      wanted = wanted_capacity();
    }
    const std::size_t unit = std::max<std::size_t>(sizes_.block, 1);
    if (wanted == job_.problem.ensemble.size()) wanted += unit - 1;
    for (;; wanted /= 2) {
      capacity_ = std::max(wanted / unit * unit, unit);
      try {
        while (slots_.size() < kSlots) slots_.emplace_back(sizes_, capacity_);
        return;
      } catch (const OutOfMemory&) {
        slots_.clear();
        release_kept();
        if (capacity_ == unit) does_not_fit();
      }
    }
  }

  // Every batch goes on as soon as it can, and not the oldest alone. False if none could.
  bool advance_all() {
    bool has_moved = false;
    for (Slot& slot : slots_) {
      if (slot.stage == Slot::Stage::idle || !slot.stream.is_idle()) continue;
      has_moved = true;
      if (slot.stage == Slot::Stage::integrating) {
        end_slice(slot);
      } else if (slot.stage == Slot::Stage::fetching_statuses) {
        begin_pass(slot, 1,
                   HandOver::choose_second(slot.members.count, slot.status.host<unsigned char>()));
      } else {
        slot.stage = Slot::Stage::idle;
      }
    }
    return has_moved;
  }

  // The members of a pass have consecutive threads, so no warp holds those of both methods.
  void begin_pass(Slot& slot, std::size_t pass, const Choice& choice) {
    slot.stage = Slot::Stage::integrating;
    slot.pass = pass;
    slot.taken = choice.count;
    std::ranges::copy(choice.members, slot.chosen.host<unsigned>());
    slot.chosen.upload(sizes_.chosen * choice.members.size(), slot.stream);
    begin_slice(slot, false);
  }

  void begin_slice(const Slot& slot, bool resumes) {
    DeviceKernel& kernel = kernels_[slot.pass];
    const std::size_t count = slot.members.count;
    kernel::Launch launch = kernel.load();
    launch.first = static_cast<kernel::Index>(slot.members.first);
    launch.count = static_cast<kernel::Index>(count);
    launch.varied = slot.varied.device().as<double>();
    launch.chosen = slot.taken < count ? slot.chosen.device().as<unsigned>() : nullptr;
    launch.chosen_count = static_cast<kernel::Index>(slot.taken);
    launch.values = slot.values.device().as<void>();
    launch.status = slot.status.device().as<unsigned char>();
    launch.work = slot.work.as<unsigned long long>();
    kernel.integrate(launch,
                     {.checkpoint = slot.checkpoint.as<unsigned long long>(),
                      .workspace = slot.workspace.as<void>(),
                      .resumes = resumes ? 1 : 0},
                     slot.stream);
    const std::size_t tallies = MemberSizes::tallies(count);
    kernel.tally(launch, slot.tallies.device().as<Tally>(), static_cast<int>(tallies), slot.stream);
    slot.tallies.download(tallies * sizeof(Tally), slot.stream);
  }

  void end_slice(Slot& slot) {
    const std::size_t count = slot.members.count;
    slot.tally = {.stiff = slot.pass == 1 ? slot.taken : 0};
    for (const Tally& part : std::span(slot.tallies.host<Tally>(), MemberSizes::tallies(count)))
      slot.tally.merge(part);
    const auto& members = slot.tally.members;
    if (members[kernel::kPending] > (slot.pass == 0 ? count - slot.taken : 0))
      return begin_slice(slot, true);

    const std::size_t settled =
        members[kernel::kOk] + members[kernel::kStopped] + members[kernel::kInvalid];
    if (slot.pass + 1 < kernels_.size() && settled < count) {
      slot.stage = Slot::Stage::fetching_statuses;
      return slot.status.download(count, slot.stream);
    }
    slot.stage = Slot::Stage::fetching_results;
    if (summarize_ != nullptr) summarize(slot);
    if (!sizes_.downloads_values) return;
    slot.values.download(sizes_.values * count, slot.stream);
    slot.status.download(count, slot.stream);
    if (slot.tally.marked > 0) slot.download_doubts(count);
  }

  void summarize(const Slot& slot) const {
    try {
      summarize_({slot.members.count, sizes_.rows, sizes_.block, job_.precision == Precision::f64,
                  slot.values.device().as<void>(), slot.status.device().as<unsigned char>(),
                  slot.blocks.device().as<Moments>(), slot.stream.get()});
    } catch (const std::exception& error) {
      throw RunError(fmt::format("the GPU failed while summarising: {}", error.what()));
    }
    slot.blocks.download(sizes_.moments(slot.members.count) * sizeof(Moments), slot.stream);
  }

  const double* values_of(const Slot& slot) {
    if (!sizes_.downloads_values || sizes_.widened == 0) return slot.values.host<double>();
    widened_.resize(sizes_.rows * slot.members.count);
    const float* values = slot.values.host<float>();
    in_parallel(job_.threads, widened_.size(), 4 * kValuesPerThread,
                [&](std::size_t from, std::size_t to) {
                  std::copy(values + from, values + to, widened_.data() + from);
                });
    return widened_.data();
  }

  Job job_;
  Device device_;
  Context context_;
  Toolchain toolchain_;
  HandOver hand_over_;
  std::deque<DeviceKernel> kernels_;  // by pass
  Summarizer summarize_;
  MemberSizes sizes_;
  std::size_t capacity_ = 0;
  std::deque<Slot> slots_;
  std::vector<double> widened_;
  std::uint64_t submitted_ = 0;
  std::uint64_t collected_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_engine(const Job& job, Summarizer summarize) {
  return std::make_unique<CudaEngine>(job, summarize);
}

}  // namespace macrostep::cuda
