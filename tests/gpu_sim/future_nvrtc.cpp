// An NVRTC that is too new for the stand-in's driver, and compiles nothing.
#pragma GCC visibility push(default)
#include <nvrtc.h>
#pragma GCC visibility pop

// NOLINTBEGIN(readability-named-parameter,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
nvrtcResult nvrtcVersion(int* major, int* minor) {
  *major = 100;
  *minor = 0;
  return NVRTC_SUCCESS;
}
nvrtcResult nvrtcGetNumSupportedArchs(int* count) {
  *count = 1;
  return NVRTC_SUCCESS;
}
nvrtcResult nvrtcGetSupportedArchs(int* architectures) {
  *architectures = 900;
  return NVRTC_SUCCESS;
}

constexpr nvrtcResult kRefusal = NVRTC_ERROR_INTERNAL_ERROR;
const char* nvrtcGetErrorString(nvrtcResult) { return "this NVRTC compiles nothing"; }
nvrtcResult nvrtcCreateProgram(nvrtcProgram*, const char*, const char*, int, const char* const*,
                               const char* const*) {
  return kRefusal;
}
nvrtcResult nvrtcDestroyProgram(nvrtcProgram*) { return kRefusal; }
nvrtcResult nvrtcCompileProgram(nvrtcProgram, int, const char* const*) { return kRefusal; }
nvrtcResult nvrtcGetProgramLogSize(nvrtcProgram, size_t*) { return kRefusal; }
nvrtcResult nvrtcGetProgramLog(nvrtcProgram, char*) { return kRefusal; }
nvrtcResult nvrtcGetPTXSize(nvrtcProgram, size_t*) { return kRefusal; }
nvrtcResult nvrtcGetPTX(nvrtcProgram, char*) { return kRefusal; }
nvrtcResult nvrtcGetCUBINSize(nvrtcProgram, size_t*) { return kRefusal; }
nvrtcResult nvrtcGetCUBIN(nvrtcProgram, char*) { return kRefusal; }
// NOLINTEND(readability-named-parameter,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
