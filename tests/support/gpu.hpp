#pragma once

#include <cstdlib>
#include <string>

#include "cuda/device_source.hpp"
#include "cuda/toolchain.hpp"
#include "macrostep/macrostep.hpp"
#include "tests/gpu_sim/control.hpp"

namespace macrostep::test {

/// Null unless the driver is the stand-in.
inline gpu_sim::Control* sim_control() {
  try {
    auto* control = cuda::driver().library.find<gpu_sim::Control*()>(gpu_sim::kControlSymbol);
    return control == nullptr ? nullptr : control();
  } catch (const RunError&) {
    return nullptr;
  }
}

inline std::string device_text(const Study& study, Scheme scheme, Precision precision) {
  const Job job{.problem = study.problem(), .scheme = scheme, .precision = precision};
  return cuda::device_source(print_model(job.problem, scheme), job).text;
}

struct Resources {
  long registers;
  long spilled_bytes;
  long local_bytes;
};

/// What ptxas reports of a study's cubin: the largest figures, over the kernel and what it calls.
inline Resources resources_of(const Study& study, Scheme scheme, Precision precision,
                              int architecture) {
  const std::string log =
      cuda::first_nvrtc().compile(device_text(study, scheme, precision), {architecture, false}).log;
  const auto number_before = [&](const std::string& words) {
    long largest = -1;
    for (std::size_t at = log.find(words); at != std::string::npos; at = log.find(words, at + 1)) {
      largest = std::max(largest, std::strtol(log.c_str() + log.rfind(' ', at - 1), nullptr, 10));
    }
    if (largest < 0) throw RunError("ptxas did not report" + words + ": " + log);
    return largest;
  };
  return {number_before(" registers"), number_before(" bytes spill stores"),
          number_before(" bytes stack frame")};
}

}  // namespace macrostep::test
