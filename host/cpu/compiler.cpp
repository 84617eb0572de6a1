#include "cpu/compiler.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <cstdlib>

#include "jit/kernel_source.hpp"
#include "util/files.hpp"
#include "util/process.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

constexpr std::size_t kLargestOutput = std::size_t{1} << 30U;

bool is_program(const fs::path& path) {
  std::error_code ignored;
  return access(path.c_str(), X_OK) == 0 && fs::is_regular_file(path, ignored);
}

std::optional<fs::path> find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    return is_program(name) ? std::optional(fs::absolute(name)) : std::nullopt;
  }
  const std::string search = environment("PATH") + ":";
  for (std::size_t start = 0, end = 0; start < search.size(); start = end + 1) {
    end = search.find(':', start);
    const fs::path candidate = fs::path(search.substr(start, end - start)) / name;
    if (end > start && is_program(candidate)) return fs::absolute(candidate);
  }
  return std::nullopt;
}

}  // namespace

std::optional<Compiler> Compiler::find() {
  const std::string named = environment("MACROSTEP_CXX");
  for (const std::string& name :
       named.empty() ? std::vector<std::string>{"g++", "c++", "clang++"} : std::vector{named}) {
    if (const auto path = find_program(name)) return Compiler(*path);
  }
  return std::nullopt;
}

std::string Compiler::absence() {
  const std::string named = environment("MACROSTEP_CXX");
  if (!named.empty())
    return fmt::format("MACROSTEP_CXX names {}, which is no C++ compiler", in_quotes(named));
  return "no C++ compiler was found; install g++, or name one in MACROSTEP_CXX";
}

bool Compiler::is_gcc() const {
  std::error_code ignored;
  const std::string name = fs::canonical(path_, ignored).filename();
  return name.find("g++") != std::string::npos && name.find("clang") == std::string::npos;
}

std::string Compiler::identity() const {
  struct stat file {};
  stat(path_.c_str(), &file);
  utsname system{};
  uname(&system);
  std::string libc(64, '\0');
  libc.resize(std::min(confstr(_CS_GNU_LIBC_VERSION, libc.data(), libc.size()), libc.size()));
  return fmt::format("{} {} {} {} {}", path_.native(), file.st_size, file.st_mtime, system.machine,
                     libc);
}

std::string Compiler::build(const std::string& source, const std::vector<std::string>& flags,
                            const Heartbeat& heartbeat) const {
  const TemporaryDirectory directory;
  const fs::path& in = directory.path();
  for (const EmbeddedFile& header : kernel_headers()) write_file(in / header.name, header.text);
  write_file(in / "kernel.cpp", source);

  std::vector<std::string> arguments{path_, in / "kernel.cpp", "-o", in / "kernel.so"};
  arguments.insert(arguments.end(), flags.begin(), flags.end());
  const bool succeeded = run_program(arguments, in / "log", heartbeat);
  std::optional<std::string> library = try_read_file(in / "kernel.so", kLargestOutput);
  if (!succeeded || !library) {
    throw RunError(fmt::format(
        "the compiler {} failed on the kernel (--backend reference needs none):\n{}",
        path_.native(), try_read_file(in / "log", kLargestOutput).value_or("").substr(0, 4000)));
  }
  return std::move(*library);
}

}  // namespace macrostep
