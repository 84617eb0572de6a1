#pragma once

#include <memory>

#include "engine/engine.hpp"

namespace macrostep {

/// The SIMD back end. Throws RunError if there is no compiler, or it fails.
std::unique_ptr<Engine> make_cpu_engine(const Job& job);

}  // namespace macrostep
