#pragma once

#include <string>

#include "macrostep/errors.hpp"
#include "util/shared_library.hpp"

// The driver and NVRTC are loaded at run time, so that one binary runs on machines with neither.
// A struct of theirs holds a `library`, and then a pointer for each MACROSTEP_IMPORT. The name is
// expanded first, because cuda.h maps such as cuMemAlloc to cuMemAlloc_v2.
#define MACROSTEP_QUOTE(name) #name
#define MACROSTEP_IMPORT(name) \
  decltype(&::name) name =     \
      ::macrostep::cuda::import_symbol<decltype(::name)>(library, MACROSTEP_QUOTE(name))

namespace macrostep::cuda {

template <class Function>
Function* import_symbol(const SharedLibrary& library, const char* name) {
  auto* function = library.find<Function>(name);
  if (function == nullptr)
    throw RunError(std::string("the installed CUDA is too old: it has no ") + name);
  return function;
}

}  // namespace macrostep::cuda
