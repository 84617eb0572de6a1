#pragma once

#include <memory>

#include "cuda/statistics.hpp"
#include "engine/engine.hpp"

namespace macrostep::cuda {

/// The engine, with `summarize` for the statistics on the device. With null the host does them.
std::unique_ptr<Engine> make_engine(const Job& job, Summarizer summarize);

}  // namespace macrostep::cuda
