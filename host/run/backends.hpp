#pragma once

#include <memory>

#include "engine/engine.hpp"
#include "macrostep/run.hpp"

namespace macrostep {

/// Makes an engine, and replaces `automatic` by the back end that it took. A named GPU must work;
/// otherwise the choice falls from GPU to CPU to reference, with a warning where that is a loss.
std::unique_ptr<Engine> make_engine(const Job& job, Backend& backend);

/// The GPU for a rank on its node: they take the devices in turn.
int device_for(int local_rank);

}  // namespace macrostep
