#pragma once

#include <memory>

#include "engine/engine.hpp"
#include "macrostep/run.hpp"
#include "reference/trajectory.hpp"

namespace macrostep {

/// What member `i` of a batch has saved.
Trajectory trajectory_of(const Batch& batch, std::size_t i, std::size_t times);

/// Solves single members of a job once more, on its back end, with other settings of its method.
class Rerun {
 public:
  Rerun(const Job& job, Backend backend, const Method& method, Precision precision);

  Trajectory solve(std::uint64_t member);

 private:
  Problem problem_;
  std::unique_ptr<Engine> engine_;
};

}  // namespace macrostep
