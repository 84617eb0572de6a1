#include "cuda/nvrtc.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <memory>

namespace macrostep::cuda {

std::string version_text(int version) {
  return fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

Nvrtc::Nvrtc(SharedLibrary library) : api_{std::move(library)} {
  int major = 0;
  int minor = 0;
  require(api_.nvrtcVersion(&major, &minor));
  version_ = 1000 * major + 10 * minor;
  int count = 0;
  require(api_.nvrtcGetNumSupportedArchs(&count));
  architectures_.resize(count);
  require(api_.nvrtcGetSupportedArchs(architectures_.data()));
  load_builtins();
}

// NVRTC asks the loader for this library by name, and may have no RUNPATH that leads to it. One
// that is loaded already is found.
void Nvrtc::load_builtins() {
  const std::filesystem::path own = file_holding(reinterpret_cast<const void*>(api_.nvrtcVersion));
  const bool is_alternative = own.filename().native().starts_with("libnvrtc.alt.");
  const std::string name = fmt::format("libnvrtc-builtins{}.so.{}", is_alternative ? ".alt" : "",
                                       version_text(version_));
  std::error_code ignored;
  for (const std::filesystem::path& path : {own, canonical(own, ignored)}) {
    if (!builtins_) builtins_ = SharedLibrary(path.parent_path() / name);
  }
}

void Nvrtc::require(nvrtcResult result, const std::string& log) const {
  if (result == NVRTC_SUCCESS) return;
  throw RunError(fmt::format("NVRTC failed on the kernel: {}\n{}", api_.nvrtcGetErrorString(result),
                             log.substr(0, 4000)));
}

std::vector<std::string> Nvrtc::options_for(Target target) const {
  std::vector<std::string> options{"--gpu-architecture=" + target.name(), "--std=c++17",
                                   "--device-as-default-execution-space", "--disable-warnings",
                                   "--ptxas-options=--verbose"};
  // Since 12.9 NVRTC has a cache in the driver, which would double ours and swallow ptxas's report.
  if (version_ >= 12090) options.emplace_back("--no-cache");
  return options;
}

Compiled Nvrtc::compile(const std::string& source, Target target,
                        std::span<const EmbeddedFile> headers) const {
  std::vector<const char*> names;
  std::vector<const char*> texts;
  for (const EmbeddedFile& header : headers) {
    names.push_back(header.name);
    texts.push_back(header.text);
  }
  nvrtcProgram program = nullptr;
  require(api_.nvrtcCreateProgram(&program, source.c_str(), "kernel.cu",
                                  static_cast<int>(names.size()), texts.data(), names.data()));
  const std::unique_ptr<nvrtcProgram, decltype(api_.nvrtcDestroyProgram)> owner(
      &program, api_.nvrtcDestroyProgram);
  const auto fetch = [&](auto get_size, auto get) {
    std::size_t size = 0;
    require(get_size(program, &size));
    std::string bytes(size, '\0');
    require(get(program, bytes.data()));
    return bytes;
  };

  const std::vector<std::string> options = options_for(target);
  std::vector<const char*> arguments;
  arguments.reserve(options.size());
  for (const std::string& option : options) arguments.push_back(option.c_str());
  const nvrtcResult result =
      api_.nvrtcCompileProgram(program, static_cast<int>(arguments.size()), arguments.data());
  std::string log = fetch(api_.nvrtcGetProgramLogSize, api_.nvrtcGetProgramLog);
  require(result, log);
  return {target.is_ptx ? fetch(api_.nvrtcGetPTXSize, api_.nvrtcGetPTX)
                        : fetch(api_.nvrtcGetCUBINSize, api_.nvrtcGetCUBIN),
          std::move(log)};
}

std::string Nvrtc::recipe(const std::string& source, Target target) const {
  return fmt::format("nvrtc {}\n{}\n{}", version_, fmt::join(options_for(target), " "), source);
}

}  // namespace macrostep::cuda
