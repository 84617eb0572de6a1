#include "cuda/toolchain.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "jit/cache.hpp"
#include "util/process.hpp"

namespace macrostep::cuda {
namespace fs = std::filesystem;
namespace {

constexpr const char* kRemedy =
    "`pip install 'macrostep[cuda]'` or the CUDA Toolkit brings one, and MACROSTEP_NVRTC names one";

// Python's folders of packages: the one that holds this module, and those of an environment.
std::vector<fs::path> site_packages() {
  const fs::path above = file_holding(kRemedy).parent_path().parent_path();
  std::vector<fs::path> folders{above};
  for (const fs::path& prefix :
       {above, fs::path(environment("VIRTUAL_ENV")), fs::path(environment("CONDA_PREFIX"))}) {
    if (prefix.empty()) continue;
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(prefix / "lib", ignored)) {
      if (entry.path().filename().native().starts_with("python3"))
        folders.push_back(entry.path() / "site-packages");
    }
  }
  return folders;
}

std::vector<std::string> list_candidates() {
  if (std::string named = environment("MACROSTEP_NVRTC"); !named.empty()) return {named};
  std::vector<fs::path> folders{""};  // the loader's own search
  for (const fs::path& packages : site_packages())
    folders.insert(folders.end(),
                   {packages / "nvidia/cu13/lib", packages / "nvidia/cuda_nvrtc/lib"});
  if (const fs::path home = environment("CUDA_HOME"); !home.empty())
    folders.push_back(home / "lib64");
  folders.insert(folders.end(), {MACROSTEP_NVRTC_DIRECTORY, "/usr/local/cuda/lib64"});
  std::vector<std::string> names;
  for (const fs::path& folder : folders) {
    for (const char* name : {"libnvrtc.so.13", "libnvrtc.so.12", "libnvrtc.so"})
      names.push_back(folder / name);
  }
  return names;
}

// Null if there is no such library. One that is loaded stays so.
const Nvrtc* load_nvrtc(const std::string& name) {
  static std::mutex mutex;
  static auto* const kLoaded = new std::map<std::string, std::optional<Nvrtc>>;
  const std::lock_guard lock(mutex);
  if (!kLoaded->contains(name)) {
    SharedLibrary library(name);
    kLoaded->emplace(name, library ? std::optional(Nvrtc(std::move(library))) : std::nullopt);
  }
  const std::optional<Nvrtc>& found = kLoaded->at(name);
  return found ? &*found : nullptr;
}

// What `use` makes of the first NVRTC that it does not refuse; or else the first refusal.
template <class Use>
auto try_each_nvrtc(Use use) {
  static const std::vector<std::string> kCandidates = list_candidates();
  std::string refusal;
  for (const std::string& name : kCandidates) {
    try {
      if (const Nvrtc* nvrtc = load_nvrtc(name)) return use(nvrtc);
    } catch (const RunError& error) {
      if (refusal.empty()) refusal = error.what();
    }
  }
  if (!refusal.empty()) throw RunError(refusal);
  throw RunError(fmt::format("NVRTC ({}) was not found; {}", kCandidates[0], kRemedy));
}

}  // namespace

Target choose_target(int device_architecture, const std::vector<int>& known) {
  int best = 0;
  for (const int architecture : known) {
    if (architecture <= device_architecture) best = std::max(best, architecture);
  }
  if (best == 0) {
    throw RunError(fmt::format(
        "the GPU (sm_{}) is older than this NVRTC supports; name an older one in MACROSTEP_NVRTC",
        device_architecture));
  }
  // A cubin runs on later devices of the same major version only.
  return {best, best / 10 != device_architecture / 10};
}

const Nvrtc& first_nvrtc() {
  return *try_each_nvrtc([](const Nvrtc* nvrtc) { return nvrtc; });
}

Toolchain Toolchain::of(const Device& device) {
  const int driver = driver_version();
  return try_each_nvrtc([&](const Nvrtc* nvrtc) {
    const Target target = choose_target(device.architecture, nvrtc->architectures());
    if (target.is_ptx ? driver < nvrtc->version() : driver / 1000 < nvrtc->version() / 1000) {
      throw RunError(fmt::format(
          "the NVIDIA driver is for CUDA {}, too old for NVRTC {}; update it, or name an older "
          "NVRTC in MACROSTEP_NVRTC",
          version_text(driver), version_text(nvrtc->version())));
    }
    return Toolchain{nvrtc, target};
  });
}

// NVRTC cannot be interrupted, but a process can.
std::string Toolchain::image_of(const std::string& source, const Job& job) const {
  const auto build = [&] {
    return run_forked([&] { return nvrtc->compile(source, target).image; }, job.heartbeat);
  };
  return cached_binary(nvrtc->recipe(source, target), [&] { return job.compile(build); }).bytes;
}

}  // namespace macrostep::cuda
