#pragma once

#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>

#include <memory>
#include <string>

#include "util/files.hpp"

namespace macrostep {

/// The program or library whose code or data is at this address.
inline std::filesystem::path file_holding(const void* address) {
  Dl_info info{};
  link_map* library = nullptr;
  if (dladdr1(address, &info, reinterpret_cast<void**>(&library), RTLD_DL_LINKMAP) == 0) return {};
  std::error_code ignored;
  return *library->l_name != '\0' ? library->l_name
                                  : std::filesystem::read_symlink("/proc/self/exe", ignored);
}

/// A library loaded at run time. It converts to false if loading failed, and `error` says why.
class SharedLibrary {
 public:
  SharedLibrary() = default;
  explicit SharedLibrary(const std::string& name)
      : handle_(dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL)), error_(handle_ ? "" : dlerror()) {}

  /// So that no file system need allow execution. `name` is for profilers.
  static SharedLibrary from_memory(std::string_view bytes, const char* name) {
    Descriptor file(memfd_create(name, MFD_CLOEXEC));
    SharedLibrary library;
    if (!file) {
      library.error_ = system_error_text();
      return library;
    }
    write_all(file.get(), bytes, "a library into memory");
    library = SharedLibrary(file.path());
    library.file_ = std::move(file);
    return library;
  }

  explicit operator bool() const { return handle_ != nullptr; }
  const std::string& error() const { return error_; }

  /// Null if the library has no such symbol.
  template <class Function>
  Function* find(const char* symbol) const {
    return handle_ ? reinterpret_cast<Function*>(dlsym(handle_.get(), symbol)) : nullptr;
  }

 private:
  struct Close {
    void operator()(void* handle) const { dlclose(handle); }
  };
  Descriptor file_;  // stays open, because the loader knows a library in memory by its path
  std::unique_ptr<void, Close> handle_;
  std::string error_;
};

}  // namespace macrostep
