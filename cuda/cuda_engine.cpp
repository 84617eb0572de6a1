#include "cuda/cuda_engine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <optional>

#include "cuda/device_source.hpp"
#include "cuda/nvrtc.hpp"
#include "cuda/resources.hpp"

namespace macrostep::cuda {
namespace {

constexpr std::size_t kSlots = 2;  // one computes while the other copies
constexpr std::size_t kPinnedBytesPerSlot = std::size_t{256} << 20U;
constexpr std::size_t kMembersPerMultiprocessor = 8192;  // a few waves, to even out their ends

// About a tenth of a second on a display GPU with two float64 units per multiprocessor; its
// watchdog allows two seconds or more. Other GPUs get longer launches, still short for Ctrl-C.
constexpr double kOperationsPerMultiprocessor = 4e8;
constexpr double kOperationsPerThread = 4e6;
constexpr double kAllowanceWithoutWatchdog = 4;

struct Sizes {
  std::size_t varied;  // bytes per member, as the next three
  std::size_t values;
  std::size_t work = kernel::kWorkWords * sizeof(unsigned long long);
  std::size_t checkpoint;
  std::size_t block;  // members; 0 if the device does not summarise
  std::size_t rows;

  std::size_t moments(std::size_t members) const {
    return block == 0 ? 0 : (members + block - 1) / block * rows;
  }
  std::size_t per_member() const {
    return varied + values + work + checkpoint + 1 +
           (block == 0 ? 0 : rows * sizeof(Moments) / block + 1);
  }
};

// The memory and the stream of one batch under way.
struct Slot {
  Slot(const Sizes& sizes, std::size_t capacity, bool downloads_values)
      : varied(sizes.varied * capacity),
        values(sizes.values * capacity, downloads_values),
        status(capacity, downloads_values),
        work(sizes.work * capacity, sizes.block == 0),
        blocks(sizes.moments(capacity) * sizeof(Moments)),
        unfinished(sizeof(unsigned)),
        checkpoint(sizes.checkpoint * capacity) {}

  Mirror varied;
  Mirror values;
  Mirror status;
  Mirror work;
  Mirror blocks;
  Mirror unfinished;
  DeviceMemory checkpoint;
  Stream stream;
  MemberRange members;
};

class CudaEngine final : public Engine {
 public:
  CudaEngine(const Job& job, Summarizer summarize)
      : job_(job),
        device_(Device::at(job.device)),
        context_(device_),
        target_(choose_target(device_.architecture, nvrtc_architectures())),
        model_(print_model(job.problem, job.scheme, job.lu_plan)),
        source_(device_source(model_, job)),
        module_(cached_image(source_.text, target_), kKernelName),
        arguments_(job.problem, model_, job.precision),
        shared_(arguments_.bytes().size()),
        summarize_(job.summary_block != 0 && works(summarize) ? summarize : nullptr),
        sizes_{.varied = job.problem.ensemble.names().size() * sizeof(double),
               .values = job.problem.schema.rows() * sizeof(double),
               .checkpoint = source_.checkpoint_words * sizeof(unsigned long long),
               .block = summarize_ != nullptr ? job.summary_block : 0,
               .rows = job.problem.schema.rows()} {
    std::memcpy(shared_.host<char>(), arguments_.bytes().data(), arguments_.bytes().size());
    const Stream stream;
    shared_.upload(arguments_.bytes().size(), stream);
    stream.synchronize();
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
    launch(slot, false);
  }

  Finished collect() override {
    Slot& slot = slots_[collected_++ % kSlots];
    for (slot.stream.synchronize(); *slot.unfinished.host<unsigned>() != 0;
         slot.stream.synchronize()) {
      job_.heartbeat();
      launch(slot, true);
    }

    const std::size_t count = slot.members.count;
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

  kernel::Index budget(std::size_t count) const {
    const Method& method = job_.problem.method;
    const int evaluations_per_step =
        method.takes_tolerance() ? kernel::kRosenbrockStages : method.micro_steps + 1;
    const double operations =
        std::min(kOperationsPerThread, kOperationsPerMultiprocessor * device_.multiprocessors /
                                           static_cast<double>(count));
    return static_cast<kernel::Index>(
               operations * (device_.has_watchdog ? 1 : kAllowanceWithoutWatchdog) /
               (model_.evaluation_cost + model_.feature_cost / evaluations_per_step)) +
           1;
  }

  void launch(const Slot& slot, bool resumes) const {
    kernel::Launch launch = arguments_.launch_at(shared_.device().as<void>());
    launch.first = static_cast<kernel::Index>(slot.members.first);
    launch.count = static_cast<kernel::Index>(slot.members.count);
    launch.varied = slot.varied.device().as<double>();
    launch.values = slot.values.device().as<double>();
    launch.status = slot.status.device().as<unsigned char>();
    launch.work = slot.work.device().as<unsigned long long>();
    kernel::Slice slice{budget(slot.members.count), slot.checkpoint.as<unsigned long long>(),
                        slot.unfinished.device().as<unsigned>(), resumes ? 1 : 0};
    void* arguments[] = {&launch, &slice};
    slot.unfinished.device().clear(sizeof(unsigned), slot.stream);
    module_.launch(slot.members.count, arguments, slot.stream);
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
  ModelSource model_;
  DeviceSource source_;
  Module module_;
  KernelArguments arguments_;
  Mirror shared_;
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
