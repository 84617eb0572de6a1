#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/engine.hpp"

namespace macrostep {

/// The C++ compiler that builds CPU kernels at run time.
class Compiler {
 public:
  /// The one that MACROSTEP_CXX names, or else g++, c++ or clang++ from the PATH.
  static std::optional<Compiler> find();
  /// Why `find` found none, and the remedy.
  static std::string absence();

  const std::filesystem::path& path() const { return path_; }
  /// By the name of the file that its path leads to.
  bool is_gcc() const;
  /// Differs between versions of the compiler, and is found without the delay of running it.
  std::string identity() const;

  /// The shared library that `source` compiles to. Throws RunError.
  std::string build(const std::string& source, const std::vector<std::string>& flags,
                    const Heartbeat& heartbeat) const;

 private:
  explicit Compiler(std::filesystem::path path) : path_(std::move(path)) {}
  std::filesystem::path path_;
};

}  // namespace macrostep
