#pragma once

#include <dlfcn.h>

#include <memory>
#include <string>

namespace macrostep {

/// A library loaded at run time. It converts to false if loading failed, and `error` says why.
class SharedLibrary {
 public:
  SharedLibrary() = default;
  explicit SharedLibrary(const std::string& name)
      : handle_(dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL)), error_(handle_ ? "" : dlerror()) {}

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
  std::unique_ptr<void, Close> handle_;
  std::string error_;
};

}  // namespace macrostep
