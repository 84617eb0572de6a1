#include "cuda/cuda_engine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "cuda/device_kernel.hpp"
#include "cuda/resources.hpp"
#include "engine/hand_over.hpp"

namespace macrostep::cuda {
namespace {

constexpr std::size_t kSlots = 2;  // one computes while the other copies
constexpr std::size_t kPinnedBytesPerSlot = std::size_t{256} << 20U;
constexpr std::size_t kMembersPerMultiprocessor = 8192;  // a few waves, to even out their ends

struct Sizes {
  std::size_t varied;  // bytes per member, as the next four
  std::size_t values;
  std::size_t work = kernel::kWorkWords * sizeof(unsigned long long);
  std::size_t checkpoint;
  std::size_t chosen;
  std::size_t block;  // members; 0 if the device does not summarise
  std::size_t rows;

  std::size_t moments(std::size_t members) const {
    return block == 0 ? 0 : (members + block - 1) / block * rows;
  }
  std::size_t per_member() const {
    return varied + values + work + checkpoint + chosen + 1 +
           (block == 0 ? 0 : rows * sizeof(Moments) / block + 1);
  }
};

// The memory and the stream of one batch under way.
struct Slot {
  Slot(const Sizes& sizes, std::size_t capacity, bool downloads_values)
      : varied(sizes.varied * capacity),
        values(sizes.values * capacity, downloads_values),
        status(capacity, downloads_values || sizes.chosen != 0),
        work(sizes.work * capacity, sizes.block == 0),
        blocks(sizes.moments(capacity) * sizeof(Moments)),
        unfinished(sizeof(unsigned)),
        chosen(sizes.chosen * capacity),
        checkpoint(sizes.checkpoint * capacity) {}

  Mirror varied;
  Mirror values;
  Mirror status;
  Mirror work;
  Mirror blocks;
  Mirror unfinished;
  Mirror chosen;
  DeviceMemory checkpoint;
  Stream stream;
  MemberRange members;
  std::size_t taken = 0;  // members, by the pass under way
};

std::deque<DeviceKernel> kernels_of(const HandOver& hand_over, const Device& device,
                                    Target target) {
  std::deque<DeviceKernel> kernels;
  for (const Job& pass : hand_over.passes()) kernels.emplace_back(pass, device, target);
  return kernels;
}

class CudaEngine final : public Engine {
 public:
  CudaEngine(const Job& job, Summarizer summarize)
      : job_(job),
        device_(Device::at(job.device)),
        context_(device_),
        target_(choose_target(device_.architecture, nvrtc_architectures())),
        hand_over_(job),
        kernels_(kernels_of(hand_over_, device_, target_)),
        summarize_(job.summary_block != 0 && works(summarize) ? summarize : nullptr),
        sizes_{.varied = job.problem.ensemble.names().size() * sizeof(double),
               .values = job.problem.schema.rows() * sizeof(double),
               .checkpoint = std::max(kernels_.front().checkpoint_bytes(),
                                      kernels_.back().checkpoint_bytes()),
               .chosen = job.begins_explicitly ? sizeof(unsigned) : 0,
               .block = summarize_ != nullptr ? job.summary_block : 0,
               .rows = job.problem.schema.rows()} {
    kernels_[hand_over_.first_needed()].load();
    allocate();
  }

  std::string kind() const override { return "cuda " + target_.name(); }
  std::string description() const override {
    return fmt::format("cuda (device {}, {})", device_.index, device_.name);
  }
  std::size_t batch_size() const override { return capacity_; }
  std::size_t depth() const override { return kSlots; }

  void submit(MemberRange members) override {
    Slot& slot = slots_[submitted_++ % kSlots];
    slot.members = members;
    job_.problem.ensemble.fill(members.first, members.count, slot.varied.host<double>());
    slot.varied.upload(sizes_.varied * members.count, slot.stream);
    if (job_.begins_explicitly) slot.status.device().clear(members.count, slot.stream);
    begin_pass(slot, 0);
  }

  Finished collect() override {
    Slot& slot = slots_[collected_++ % kSlots];
    const std::size_t count = slot.members.count;
    finish_pass(slot, 0);
    if (job_.begins_explicitly) {
      slot.status.download(count, slot.stream);
      slot.stream.synchronize();
      begin_pass(slot, 1);
      finish_pass(slot, 1);
    }

    Finished finished{batch_over(job_.problem, slot.members, job_.precision,
                                 slot.varied.host<double>(), slot.values.host<double>(),
                                 slot.status.host<unsigned char>())};
    if (summarize_ != nullptr) {
      finished.tally = summarize(slot);
      finished.blocks = {slot.blocks.host<Moments>(), sizes_.moments(count)};
      slot.blocks.download(finished.blocks.size_bytes(), slot.stream);
    } else {
      slot.work.download(sizes_.work * count, slot.stream);
    }
    if (downloads_values()) {
      slot.values.download(sizes_.values * count, slot.stream);
      slot.status.download(count, slot.stream);
    }
    slot.stream.synchronize();
    if (summarize_ == nullptr) {
      finished.tally =
          tally_of(slot.status.host<unsigned char>(), slot.work.host<unsigned long long>(), count);
    }
    finished.tally.stiff = job_.begins_explicitly ? slot.taken : 0;
    return finished;
  }

 private:
  bool downloads_values() const { return job_.wants_values || summarize_ == nullptr; }

  // The CUDA runtime can be refused by a driver that takes our own kernel, so it gets a trial.
  bool works(Summarizer summarize) const {
    if (summarize == nullptr) return false;
    constexpr std::size_t kBytes = 2 * sizeof(Moments);
    static_assert(kernel::kWorkWords * sizeof(unsigned long long) <= sizeof(Moments));
    const DeviceMemory memory(kBytes);
    const Stream stream;
    memory.clear(kBytes, stream);
    stream.synchronize();
    try {
      summarize({1, 1, 1, memory.as<double>(), memory.as<unsigned char>(),
                 memory.as<unsigned long long>(), memory.as<Moments>() + 1, stream.get()});
      return true;
    } catch (const std::exception& error) {
      job_.warn(fmt::format(
          "the summary is computed on the host, since the CUDA runtime does not work here: {}",
          error.what()));
      return false;
    }
  }

  void allocate() {
    std::size_t free = 0;
    std::size_t total = 0;
    check(driver().cuMemGetInfo(&free, &total), "measuring free memory");
    // Half is left for the threads' local memory, for Thrust and for other programs.
    std::size_t wanted = std::min<std::size_t>(
        {job_.batch != 0 ? job_.batch : device_.multiprocessors * kMembersPerMultiprocessor,
         free / 2 / kSlots / sizes_.per_member(), job_.problem.ensemble.size(),
         downloads_values() ? job_.members_within(kPinnedBytesPerSlot) : SIZE_MAX});
    // Batches that are summarised on the device hold whole blocks.
    const std::size_t unit = std::max<std::size_t>(sizes_.block, 1);
    if (wanted == job_.problem.ensemble.size()) wanted += unit - 1;
    for (;; wanted /= 2) {
      capacity_ = std::max(wanted / unit * unit, unit);
      try {
        slots_.reserve(kSlots);
        while (slots_.size() < kSlots) slots_.emplace_back(sizes_, capacity_, downloads_values());
        return;
      } catch (const OutOfMemory&) {
        slots_.clear();
        if (capacity_ == unit) throw;
      }
    }
  }

  // The members of a pass have consecutive threads, so no warp holds those of both methods.
  void begin_pass(Slot& slot, std::size_t pass) {
    slot.taken = slot.members.count;
    if (job_.begins_explicitly) {
      hand_over_.choose(pass, slot.members.count, slot.varied.host<double>(),
                        slot.status.host<unsigned char>(), chosen_);
      slot.taken = chosen_.size();
      if (slot.taken == 0) return;
      std::copy(chosen_.begin(), chosen_.end(), slot.chosen.host<unsigned>());
      slot.chosen.upload(sizes_.chosen * slot.taken, slot.stream);
    }
    launch(slot, pass, false);
  }

  void finish_pass(const Slot& slot, std::size_t pass) {
    if (slot.taken == 0) return;
    for (slot.stream.synchronize(); *slot.unfinished.host<unsigned>() != 0;
         slot.stream.synchronize()) {
      job_.heartbeat();
      launch(slot, pass, true);
    }
  }

  void launch(const Slot& slot, std::size_t pass, bool resumes) {
    kernel::Launch launch = kernels_[pass].load();
    launch.first = static_cast<kernel::Index>(slot.members.first);
    launch.count = static_cast<kernel::Index>(slot.members.count);
    launch.varied = slot.varied.device().as<double>();
    launch.chosen = job_.begins_explicitly ? slot.chosen.device().as<unsigned>() : nullptr;
    launch.chosen_count = static_cast<kernel::Index>(slot.taken);
    launch.values = slot.values.device().as<double>();
    launch.status = slot.status.device().as<unsigned char>();
    launch.work = slot.work.device().as<unsigned long long>();
    slot.unfinished.device().clear(sizeof(unsigned), slot.stream);
    kernels_[pass].enqueue(launch,
                           {.checkpoint = slot.checkpoint.as<unsigned long long>(),
                            .unfinished = slot.unfinished.device().as<unsigned>(),
                            .resumes = resumes ? 1 : 0},
                           slot.stream);
    slot.unfinished.download(sizeof(unsigned), slot.stream);
  }

  Tally summarize(const Slot& slot) const {
    try {
      return summarize_(
          {slot.members.count, sizes_.rows, sizes_.block, slot.values.device().as<double>(),
           slot.status.device().as<unsigned char>(), slot.work.device().as<unsigned long long>(),
           slot.blocks.device().as<Moments>(), slot.stream.get()});
    } catch (const std::exception& error) {
      throw RunError(fmt::format("the GPU failed while summarising: {}", error.what()));
    }
  }

  Job job_;
  Device device_;
  Context context_;
  Target target_;
  HandOver hand_over_;
  std::deque<DeviceKernel> kernels_;  // by pass
  std::vector<unsigned> chosen_;
  Summarizer summarize_;
  Sizes sizes_;
  std::size_t capacity_ = 0;
  std::vector<Slot> slots_;
  std::uint64_t submitted_ = 0;
  std::uint64_t collected_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_engine(const Job& job, Summarizer summarize) {
  return std::make_unique<CudaEngine>(job, summarize);
}

}  // namespace macrostep::cuda
