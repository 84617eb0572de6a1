#include "cpu/cpu_kernel.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <deque>
#include <mutex>

#include "expr/functions.hpp"
#include "jit/cache.hpp"
#include "util/files.hpp"
#include "util/hash.hpp"
#include "util/shared_library.hpp"

namespace macrostep {

class CpuKernel::Library {
 public:
  // From the cache only where loading from memory is refused.
  explicit Library(const Binary& binary) {
    try {
      library_ = SharedLibrary::from_memory(binary.bytes, "macrostep-kernel");
      if (!library_) throw RunError("cannot load the kernel: " + library_.error());
    } catch (const RunError&) {
      if (!binary.entry.empty()) library_ = SharedLibrary(binary.entry);
      if (!library_) throw;
    }
    integrate = library_.find<void(const kernel::Launch*, const int*)>("macrostep_integrate");
    if (integrate == nullptr) throw RunError("the compiled kernel has no entry point");
  }

  void (*integrate)(const kernel::Launch*, const int*) = nullptr;

 private:
  SharedLibrary library_;
};

namespace {

constexpr std::size_t kLibrariesKeptLoaded = 32;

const SharedLibrary& libmvec() {
  static const SharedLibrary kLibrary("libmvec.so.1");
  return kLibrary;
}

std::string declare_library_functions(Precision precision, const SimdLevel& level) {
  std::string text;
  for (const Function& function : functions()) {
    if (!function.is(kFromLibm)) continue;
    const std::string symbol = fmt::format(
        "_ZGV{}N{}{}_{}{}", level.libmvec_code, level.vector_bytes / scalar_bytes(precision),
        std::string(function.arity, 'v'), function.name, precision == Precision::f64 ? "" : "f");
    text += level.libmvec_code != 0 && libmvec().find<void()>(symbol.c_str()) != nullptr
                ? fmt::format("MACROSTEP_VECTOR_FUNCTION_{}({}, {})\n", function.arity,
                              function.name, symbol)
                : fmt::format("MACROSTEP_LANE_FUNCTION_{}({})\n", function.arity, function.name);
  }
  return text;
}

bool has_exponentials(const ModelSource& model) {
  return std::ranges::any_of(model.called,
                             [](std::uint32_t row) { return functions()[row].is(kExpands); });
}

// A step holds about ten copies of an inlined model. One that is long, or that has some inline
// exponentials, would only take the compiler seconds.
bool is_worth_inlining(const ModelSource& model) {
  return model.evaluation_cost <= (has_exponentials(model) ? 200 : 400);
}

// More vectors hide more latency, until their states no longer fit in the registers.
int vectors_per_pack(const Job& job, const ModelSource& model, const SimdLevel& level) {
  const auto states = static_cast<int>(job.problem.model.size());
  // Switches come at different times in each lane, and a wider pack waits for more of them.
  if (!is_worth_inlining(model) || model.has_switches) return 1;
  if (info(job.scheme).takes_tolerance) {
    const int most_states = !job.problem.method.follows_scale() ? 4 : level.registers > 16 ? 3 : 0;
    return states <= most_states && !has_exponentials(model) ? 2 : 1;
  }
  const bool has_temporaries = !model.called.empty() || !job.problem.model.noise.empty();
  return std::clamp((level.registers / 4 + 4) / states, 1, has_temporaries ? 4 : 6);
}

std::vector<std::string> compiler_flags(const Compiler& compiler, const SimdLevel& level) {
  // No -ffast-math, which would remove the checks for NaN.
  std::vector<std::string> flags{"-std=c++17",
                                 "-O2",
                                 "-w",
                                 "-pipe",
                                 "-ffp-contract=fast",
                                 "-fno-math-errno",
                                 "-fno-exceptions",
                                 "-fno-stack-protector",
                                 "-fPIC",
                                 "-fvisibility=hidden",
                                 "-shared",
                                 "-nodefaultlibs"};
  // These passes take a quarter of GCC's time, and gain a kernel nothing.
  if (compiler.is_gcc()) {
    flags.insert(flags.end(), {"-fno-tree-pre", "-fno-gcse", "-fno-tree-vrp", "-fno-tree-pta",
                               "-fno-schedule-insns2", "-fno-thread-jumps"});
  }
  flags.insert(flags.end(), level.flags.begin(), level.flags.end());
  if (libmvec()) flags.emplace_back("-l:libmvec.so.1");
  flags.insert(flags.end(), {"-lm", "-lc"});
  return flags;
}

// Kernels stay loaded, so that a run in a loop pays for its kernel once.
std::shared_ptr<const CpuKernel::Library> load(const std::string& recipe,
                                               const std::function<std::string()>& build) {
  static std::mutex mutex;
  static std::deque<std::pair<std::string, std::shared_ptr<const CpuKernel::Library>>> loaded;
  const std::string key = digest(recipe);
  {
    const std::lock_guard lock(mutex);
    for (const auto& [known, library] : loaded) {
      if (known == key) return library;
    }
  }
  auto library = std::make_shared<const CpuKernel::Library>(cached_binary(recipe, build));
  const std::lock_guard lock(mutex);
  loaded.emplace_front(key, library);
  if (loaded.size() > kLibrariesKeptLoaded) loaded.pop_back();
  return library;
}

}  // namespace

CpuSource cpu_source(const ModelSource& model, const Job& job, const SimdLevel& level) {
  const int vectors = vectors_per_pack(job, model, level);
  const Frame frame{
      .number_type =
          fmt::format("#define MACROSTEP_VECTOR_BYTES {}\n#define MACROSTEP_VECTORS "
                      "{}\n#include \"simd_math.hpp\"\n"
                      "namespace macrostep::kernel {{\n{}}}",
                      level.vector_bytes, vectors, declare_library_functions(job.precision, level)),
      .entry = "#include \"simd_entry.hpp\"\n",
      .unroll_states = model.longest_vector <= 12,
      .inline_model = is_worth_inlining(model),
      .inline_stages = false,
  };
  return {kernel_source(model, job.scheme, job.precision, frame),
          vectors * level.vector_bytes / scalar_bytes(job.precision)};
}

CpuKernel::CpuKernel(const Job& job, const Compiler& compiler, const SimdLevel& level)
    : CpuKernel(job, compiler, level, print_model(job.problem, job.scheme, job.lu_plan)) {}

CpuKernel::CpuKernel(const Job& job, const Compiler& compiler, const SimdLevel& level,
                     const ModelSource& model)
    : arguments_(job.problem, model, job.precision, job.begins_explicitly) {
  const CpuSource source = cpu_source(model, job, level);
  const std::vector<std::string> flags = compiler_flags(compiler, level);
  library_ =
      load(fmt::format("{}\n{}\n{}", compiler.identity(), fmt::join(flags, " "), source.text), [&] {
        return job.compile([&] { return compiler.build(source.text, flags, job.heartbeat); });
      });
  lanes_ = source.lanes;
  // Room for the stages, the linear algebra and every temporary of the model, with a wide margin.
  const std::size_t reals = 128 * model.longest_vector +
                            2 * (model.scratch + model.coefficients + model.watched) +
                            model.text.size() / 8;
  stack_bytes_ = (std::size_t{2} << 20U) + reals * lanes_ * scalar_bytes(job.precision);
}

void CpuKernel::integrate(BatchBuffer& batch, std::span<const unsigned> chosen,
                          const int* stop) const {
  kernel::Launch launch = arguments_.launch_at(arguments_.bytes().data());
  launch.first = static_cast<kernel::Index>(batch.members.first);
  launch.count = static_cast<kernel::Index>(batch.members.count);
  launch.varied = batch.varied.data();
  launch.chosen = chosen.empty() ? nullptr : chosen.data();
  launch.chosen_count = std::ssize(chosen);
  launch.values = batch.values.data();
  launch.status = batch.status.data();
  launch.work = batch.work.data();
  library_->integrate(&launch, stop);
}

}  // namespace macrostep
