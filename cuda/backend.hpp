#pragma once

#include <memory>

#include "engine/engine.hpp"
#include "macrostep/info.hpp"

// The GPU back end, as the rest of macrostep sees it. It needs no CUDA header or library.
namespace macrostep::cuda {

/// The GPUs that the driver reports; 0 if there is no driver.
int device_count();

BackendInfo describe();

/// Throws RunError, which says what is missing.
std::unique_ptr<Engine> make_engine(const Job& job);

}  // namespace macrostep::cuda
