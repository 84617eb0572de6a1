#pragma once

#include <dlfcn.h>

#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>

namespace peers {

// The SUNDIALS 7 of PyPI's scikit-sundae, which is optimised where Debian's is not. The wheel has
// no headers, so a call takes its signature from its arguments.
class SundialsWheel {
 public:
  using Index = std::int32_t;
  using Object = void*;
  static constexpr int kBdf = 2;
  static constexpr int kNormal = 1;

  explicit SundialsWheel(const std::filesystem::path& libraries) {
    // The solvers' libraries leave the symbols of the core to their user.
    for (const char* prefix : {"libsundials_core", "libsundials_"}) {
      for (const auto& entry : std::filesystem::directory_iterator(libraries)) {
        if (entry.path().filename().string().rfind(prefix, 0) == 0 &&
            dlopen(entry.path().c_str(), RTLD_NOW | RTLD_GLOBAL) == nullptr)
          throw std::runtime_error(dlerror());
      }
    }
    call<int>("SUNContext_Create", 0, &context);
    call<int>("SUNContext_ClearErrHandlers", context);
    data_ = find<double*(Object)>("N_VGetArrayPointer");
  }

  template <class Result = int, class... Arguments>
  static Result call(const char* name, Arguments... arguments) {
    return find<Result(Arguments...)>(name)(arguments...);
  }

  double* data(Object vector) const { return data_(vector); }

  template <class Function>
  static Function* find(const char* name) {
    void* symbol = dlsym(RTLD_DEFAULT, name);
    if (symbol == nullptr) throw std::runtime_error(std::string("SUNDIALS lacks ") + name);
    return reinterpret_cast<Function*>(symbol);
  }

  Object context = nullptr;

 private:
  double* (*data_)(Object);
};

}  // namespace peers
