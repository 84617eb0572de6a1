#include "cuda/nvrtc.hpp"

#include <fmt/format.h>
#include <nvrtc.h>

#include <algorithm>
#include <memory>

#include "cuda/symbols.hpp"
#include "jit/cache.hpp"

namespace macrostep::cuda {
namespace {

struct Nvrtc {
  SharedLibrary library;
  MACROSTEP_IMPORT(nvrtcVersion);
  MACROSTEP_IMPORT(nvrtcGetErrorString);
  MACROSTEP_IMPORT(nvrtcGetNumSupportedArchs);
  MACROSTEP_IMPORT(nvrtcGetSupportedArchs);
  MACROSTEP_IMPORT(nvrtcCreateProgram);
  MACROSTEP_IMPORT(nvrtcDestroyProgram);
  MACROSTEP_IMPORT(nvrtcCompileProgram);
  MACROSTEP_IMPORT(nvrtcGetProgramLogSize);
  MACROSTEP_IMPORT(nvrtcGetProgramLog);
  MACROSTEP_IMPORT(nvrtcGetPTXSize);
  MACROSTEP_IMPORT(nvrtcGetPTX);
  MACROSTEP_IMPORT(nvrtcGetCUBINSize);
  MACROSTEP_IMPORT(nvrtcGetCUBIN);
};

SharedLibrary find_library() {
  const char* named = std::getenv("MACROSTEP_NVRTC");
  const std::vector<std::string> names =
      named != nullptr && *named != '\0'
          ? std::vector<std::string>{named}
          : std::vector<std::string>{
                MACROSTEP_NVRTC_SONAME,
                std::string(MACROSTEP_NVRTC_DIRECTORY "/") + MACROSTEP_NVRTC_SONAME,
                "libnvrtc.so.13", "libnvrtc.so.12", "libnvrtc.so"};
  for (const std::string& name : names) {
    if (SharedLibrary library(name); library) return library;
  }
  throw RunError(fmt::format(
      "NVRTC ({}) was not found; install the CUDA Toolkit, or name the library in MACROSTEP_NVRTC",
      names[0]));
}

const Nvrtc& nvrtc() {
  static const Nvrtc* const kNvrtc = new Nvrtc{find_library()};
  return *kNvrtc;
}

void require(nvrtcResult result, const std::string& log = "") {
  if (result == NVRTC_SUCCESS) return;
  throw RunError(fmt::format("NVRTC failed on the kernel: {}\n{}",
                             nvrtc().nvrtcGetErrorString(result), log.substr(0, 4000)));
}

template <class GetSize, class Get>
std::string fetch(nvrtcProgram program, GetSize get_size, Get get) {
  std::size_t size = 0;
  require(get_size(program, &size));
  std::string bytes(size, '\0');
  require(get(program, bytes.data()));
  return bytes;
}

std::vector<std::string> options_for(Target target) {
  std::vector<std::string> options{"--gpu-architecture=" + target.name(), "--std=c++17",
                                   "--device-as-default-execution-space", "--disable-warnings",
                                   "--ptxas-options=--verbose"};
  // Since 12.9 NVRTC has a cache in the driver, which would double ours and swallow ptxas's report.
  if (nvrtc_version() >= 12090) options.emplace_back("--no-cache");
  return options;
}

}  // namespace

Target choose_target(int device_architecture, const std::vector<int>& known) {
  int best = 0;
  for (const int architecture : known) {
    if (architecture <= device_architecture) best = std::max(best, architecture);
  }
  if (best == 0) {
    throw RunError(
        fmt::format("the GPU (sm_{}) is older than this NVRTC supports; use an older CUDA Toolkit",
                    device_architecture));
  }
  // A cubin runs on later devices of the same major version only.
  return {best, best / 10 != device_architecture / 10};
}

int nvrtc_version() {
  int major = 0;
  int minor = 0;
  require(nvrtc().nvrtcVersion(&major, &minor));
  return 1000 * major + 10 * minor;
}

const std::vector<int>& nvrtc_architectures() {
  static const std::vector<int> kArchitectures = [] {
    int count = 0;
    require(nvrtc().nvrtcGetNumSupportedArchs(&count));
    std::vector<int> architectures(count);
    require(nvrtc().nvrtcGetSupportedArchs(architectures.data()));
    return architectures;
  }();
  return kArchitectures;
}

Compiled compile(const std::string& source, Target target, std::span<const EmbeddedFile> headers) {
  const Nvrtc& api = nvrtc();
  std::vector<const char*> names;
  std::vector<const char*> texts;
  for (const EmbeddedFile& header : headers) {
    names.push_back(header.name);
    texts.push_back(header.text);
  }
  nvrtcProgram program = nullptr;
  require(api.nvrtcCreateProgram(&program, source.c_str(), "kernel.cu",
                                 static_cast<int>(names.size()), texts.data(), names.data()));
  const std::unique_ptr<nvrtcProgram, decltype(api.nvrtcDestroyProgram)> owner(
      &program, api.nvrtcDestroyProgram);

  const std::vector<std::string> options = options_for(target);
  std::vector<const char*> arguments;
  arguments.reserve(options.size());
  for (const std::string& option : options) arguments.push_back(option.c_str());
  const nvrtcResult result =
      api.nvrtcCompileProgram(program, static_cast<int>(arguments.size()), arguments.data());
  std::string log = fetch(program, api.nvrtcGetProgramLogSize, api.nvrtcGetProgramLog);
  require(result, log);
  return {target.is_ptx ? fetch(program, api.nvrtcGetPTXSize, api.nvrtcGetPTX)
                        : fetch(program, api.nvrtcGetCUBINSize, api.nvrtcGetCUBIN),
          std::move(log)};
}

std::string cached_image(const std::string& source, Target target, const Builder& builder) {
  return cached_binary(fmt::format("nvrtc {}\n{}\n{}", nvrtc_version(),
                                   fmt::join(options_for(target), " "), source),
                       [&] { return builder([&] { return compile(source, target).image; }); })
      .bytes;
}

}  // namespace macrostep::cuda
