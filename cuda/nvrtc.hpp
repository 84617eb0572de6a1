#pragma once

#include <nvrtc.h>

#include <span>
#include <string>
#include <vector>

#include "cuda/symbols.hpp"
#include "engine/engine.hpp"
#include "jit/kernel_source.hpp"

namespace macrostep::cuda {

/// What to compile for: a cubin for an architecture such as 86, or PTX for it.
struct Target {
  int architecture;
  bool is_ptx;

  std::string name() const { return (is_ptx ? "compute_" : "sm_") + std::to_string(architecture); }
};

struct Compiled {
  std::string image;
  std::string log;  ///< has ptxas's counts of registers and spills, for a cubin
};

/// One of the machine's NVRTC libraries.
class Nvrtc {
 public:
  /// Throws RunError if it is too old to use.
  explicit Nvrtc(SharedLibrary library);

  int version() const { return version_; }  ///< as the driver counts: 13000 for 13.0
  const std::vector<int>& architectures() const { return architectures_; }

  Compiled compile(const std::string& source, Target target,
                   std::span<const EmbeddedFile> headers = kernel_headers()) const;
  /// All that the image of a source depends on.
  std::string recipe(const std::string& source, Target target) const;

 private:
  struct Api {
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

  void require(nvrtcResult result, const std::string& log = "") const;
  std::vector<std::string> options_for(Target target) const;
  void load_builtins();

  Api api_;
  SharedLibrary builtins_;
  int version_ = 0;
  std::vector<int> architectures_;
};

/// Such as "13.0" for 13000.
std::string version_text(int version);

}  // namespace macrostep::cuda
