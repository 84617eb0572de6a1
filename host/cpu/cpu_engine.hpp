#pragma once

#include <memory>

#include "cpu/compiler.hpp"
#include "engine/engine.hpp"

namespace macrostep {

/// The SIMD back end. Throws RunError if the compiler fails.
std::unique_ptr<Engine> make_cpu_engine(const Job& job, const Compiler& compiler);

}  // namespace macrostep
